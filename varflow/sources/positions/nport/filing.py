"""From a filing to a table of positions in varflow's own columns."""

import codecs
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from xml.etree import ElementTree

import polars as pl

from varflow.core.errors import InputError
from varflow.products.issues import Suspicion
from varflow.sources.formats.raw_table import RawTable
from varflow.sources.positions.nport.derivatives import derivative
from varflow.sources.positions.nport.holding import Cells, Holding, Row, Unstated
from varflow.sources.positions.nport.securities import LEFT_OUT, security

_HOLDING = re.compile(r"<(\w+:)?invstOrSec[\s>]")
_IDENTIFIERS = ("identifiers/isin@value", "identifiers/ticker@value", "identifiers/other@value")
_LONGEST_TITLE = 48


@dataclass(frozen=True)
class Filing:
    """Each row's ``line`` is its own, even where the file is all on one. ``assumed`` is by line."""

    table: RawTable
    assumed: dict[int, str]

    @property
    def suspicions(self) -> list[Suspicion]:
        """A firm that accepts the assumptions is still told of what is left out."""
        text = pl.col("line").replace_strict(self.assumed, default=None, return_dtype=pl.String)
        is_left_out = text.str.contains("is left out")
        return [
            Suspicion("assumed", ~is_left_out, text),
            Suspicion("other_product", is_left_out, text),
        ]


def is_filing(content: bytes) -> bool:
    head = content[:4096].replace(b"\0", b"")
    return b"edgarSubmission" in head and b"sec.gov/edgar/nport" in head


def read_filing(content: bytes, name: str) -> Filing:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    root = _parsed(text, name)
    fund = Holding(root, date.min)
    try:
        day = fund.date("formData/genInfo/repPdDate")
    except Unstated:
        raise InputError(
            f"{name} has no repPdDate, so its holdings have no date. Get it again."
        ) from None
    book = fund.find("formData/genInfo/seriesName", "formData/genInfo/regName") or "fund"
    shared: Cells = {"book": book.replace("/", "-"), "as_of": day, "value_currency": "USD"}
    holdings = [Holding(each, day) for each in root.iterfind("formData/invstOrSecs/invstOrSec")]
    rows, ids = {}, Counter[str]()
    assumed: dict[int, str] = {}
    for line, holding in zip(_lines(text), holdings, strict=False):
        row, own = _row(holding, f"{name}, line {line}"), _identifier(holding)
        ids[own] += 1
        own += f" #{ids[own]}" * (ids[own] > 1)
        rows[line] = {"id": own, **shared, **row.cells, "market_value": holding.number("valUSD")}
        assumed |= {line: row.assumed} if row.assumed else {}
    if float(fund.find("formData/fundInfo/cshNotRptdInCorD") or 0):
        cash = fund.number("formData/fundInfo/cshNotRptdInCorD")
        cells: Cells = {"type": "cash", "currency": "USD", "notional": cash}
        rows[max(rows, default=0) + 1] = {"id": "Other cash", **shared, **cells}
    return Filing(_table(name, rows), assumed)


def _parsed(text: str, name: str) -> ElementTree.Element:
    """Without namespaces. A filing may begin with blank lines, which XML does not allow."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(
            f"{name} declares a DOCTYPE, which no filing has. Get it again from EDGAR."
        )
    try:
        root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise InputError(
            f"{name}, line {error.position[0]}: the filing is cut short or damaged. Get it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _lines(text: str) -> list[int]:
    lines, line, place = [0], 1, 0
    for found in _HOLDING.finditer(text):
        line, place = line + text.count("\n", place, found.start()), found.start()
        lines.append(max(line, lines[-1] + 1))
    return lines[1:]


def _row(holding: Holding, where: str) -> Row:
    try:
        value = holding.number("valUSD")
    except Unstated:
        raise InputError(f"{where}: the holding has no valUSD. Correct the filing.") from None
    try:
        terms = holding.within("derivativeInfo/*")
        return derivative(holding, terms) if terms else security(holding)
    except (Unstated, ZeroDivisionError, ValueError, OverflowError) as error:
        term = re.split("[/@]", str(error))[-1] if isinstance(error, Unstated) else "terms"
        cells: Cells = {"type": "sensitivity", "currency": "USD", "notional": value}
        return Row(cells, f"{LEFT_OUT} the filing gives no usable {term}.")


def _identifier(holding: Holding) -> str:
    cusip = holding.find("cusip")
    code = cusip if cusip and cusip.strip("09") else holding.find(*_IDENTIFIERS)
    title = holding.title[:_LONGEST_TITLE].strip()
    return (title if code is None or code in title else f"{code} {title}".strip()) or "holding"


def _table(name: str, rows: dict[int, Cells]) -> RawTable:
    names = list(
        dict.fromkeys(["id", "book", "type", "currency", *(n for r in rows.values() for n in r)])
    )
    cells = pl.DataFrame(
        [
            [None if row.get(each) is None else str(row[each]) for each in names]
            for row in rows.values()
        ],
        dict.fromkeys(map(str, range(len(names))), pl.String),
        orient="row",
    ).with_columns(line=pl.Series(list(rows), dtype=pl.Int64), overlong=False)
    return RawTable(name, [names], names, cells, "typed cells")
