"""The settings that would read an export, as a person would write them, and what is a guess.

Types whose rows need other columns, as when one column has both shares and face amounts, get a
table each.
"""

import json
import re
import textwrap
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from varflow.core.errors import InputError
from varflow.core.text import name_key, shown, shown_list
from varflow.products.issues import doubts_kept
from varflow.products.registry import PRODUCTS
from varflow.products.terms.columns import WORKED_IN
from varflow.settings.sources import IGNORE, PositionsSource
from varflow.sources.formats.dates import date_in_name
from varflow.sources.positions.export import Export
from varflow.sources.positions.layout import LAYOUT, READ_COLUMNS
from varflow.sources.positions.read import read_positions
from varflow.sources.positions.sizes import PRICED_IN_MONEY, SIZES
from varflow.sources.positions.vocabulary import (
    CURRENCY_CODES,
    currency_in_title,
    currency_stated,
    is_of_hundredths,
    scale_meant,
    type_meant,
    words_of,
)

_FIRST = ("type", "book", "currency", "as_of")
_CHOICES = {"option": {"c": "call", "p": "put"}}
_WIDTH = 100

# By varflow's column, the heading that gives it.
Columns = dict[str, str]


@dataclass
class _Part:
    """The rows of some types. ``types`` gives varflow's for each of the file's words."""

    types: dict[str, str]
    export: Export
    columns: Columns


@dataclass
class Suggestion:
    """``tables`` are the settings of one `[[positions]]` each."""

    tables: list[dict[str, Any]] = field(default_factory=list)
    unsure: list[str] = field(default_factory=list)
    positions: int = 0

    def as_toml(self) -> str:
        lines = [
            line
            for doubt in dict.fromkeys(self.unsure)
            for line in textwrap.wrap(
                f"Unsure: {doubt}", _WIDTH, initial_indent="# ", subsequent_indent="#   "
            )
        ]
        for table in self.tables:
            lines += ["", "[[positions]]", *(f"{key} = {_toml(table[key])}" for key in table)]
        return "\n".join(lines).lstrip("\n")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        text = json.dumps(value, ensure_ascii=False)
        return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
    return f"{value:.15g}"


def suggest(content: bytes, name: str, source: PositionsSource, base_currency: str) -> Suggestion:
    """``source`` has the path to write, and any settings that open the file."""
    export, suggestion = Export.read(content, name, source), Suggestion()
    shared: Columns = {}
    for column in _FIRST:
        _choose(export, shared, column)
    constants = _constants(export, shared, name, base_currency, suggestion.unsure)
    parts = _parts(export, shared, suggestion.unsure)
    if "type" not in shared:
        [constants["type"]] = parts[0].types.values()
    opening = source.model_dump(include={"path", "sheet", "encoding", "date_order", "decimal"})
    for part in parts:
        table = {key: value for key, value in opening.items() if value}
        table |= _settings(export, part, constants, suggestion.unsure)
        suggestion.tables.append(table)
        _try(content, name, table, suggestion)
    if "as_of" not in shared and not _is_dated(name, source):
        suggestion.unsure.append(
            "nothing dates the file, so it would hold for every day. Put the date in its name, "
            'or set as_of = "run". A date above the table is not read.'
        )
    used = {heading for table in suggestion.tables for heading in _used(table)}
    used |= {heading for part in parts for heading in part.columns.values()}
    if unused := [heading for heading in export.rows.columns if heading not in used]:
        suggestion.unsure.append(f"these columns are not used: {shown_list(unused, 30)}.")
    return suggestion


def _used(table: dict[str, Any]) -> list[str]:
    return [heading for heading, column in table.get("columns", {}).items() if column != IGNORE]


def _is_dated(name: str, source: PositionsSource) -> bool:
    try:
        return date_in_name(name, source.date_order) is not None
    except InputError:
        return True


def _choose(export: Export, columns: Columns, column: str, *like: str, full: bool = False) -> bool:
    """Give a column the best heading that is free: of its own, or else of those ``like`` it."""
    for heading in (each for name in like or [column] for each in export.candidates(name)):
        is_free = column not in columns and heading not in columns.values()
        if is_free and (export.is_full(heading) or not full):
            columns[column] = heading
    return column in columns


def _constants(
    export: Export, shared: Columns, name: str, base_currency: str, unsure: list[str]
) -> dict[str, str]:
    constants = {}
    if "book" not in shared:
        stem = PurePath(name).name.partition(".")[0]
        constants["book"] = re.sub(r"[-_ ]*\d[-_\d]{5,}", "", stem).strip("-_ ") or "positions"
    if "currency" not in shared:
        words = re.findall(r"[a-z]+", words_of(" ".join(export.rows.columns)))
        named = [word.upper() for word in words if word.upper() in CURRENCY_CODES]
        constants["currency"] = currency = (*named, base_currency)[0]
        unsure.append(f"no column gives a currency, so every row is taken to be in {currency}.")
    return constants


def _parts(export: Export, shared: Columns, unsure: list[str]) -> list[_Part]:
    if "type" not in shared:
        kind = _likeliest_type(export)
        unsure.append(f"no column gives a type, so every row is taken to be of type {kind}.")
        return [_Part({"": kind}, export, _columns(export, shared, kind, unsure))]
    heading, parts = shared["type"], []
    meant = {word: type_meant(word) for word in export.words(heading)}
    for kind in dict.fromkeys(filter(None, meant.values())):
        types = {word: kind for word in meant if meant[word] == kind}
        rows = export.where(heading, list(types))
        parts.append(_Part(types, rows, _columns(rows, shared, kind, unsure)))
        if kind in ("index_future", "equity_option") and kind not in map(_type_key, types):
            unsure.append(f"{shown_list(list(types))} is taken to be of type {kind}.")
    lacking = [_lacking(part) for part in parts]
    if unknown := [word for word, kind in meant.items() if kind is None]:
        unsure.append(
            f"rows of {shown_list(unknown)} are LEFT OUT, as varflow knows no such type. If it "
            "has one, move the word from leave_out to translate."
        )
    if all(lacking):
        return parts[:1]
    merged: list[_Part] = []
    for part, needs in zip(parts, lacking, strict=True):
        if needs:
            unsure.append(
                f"rows of {shown_list(list(part.types))} are LEFT OUT, as no column gives their "
                f"{' and '.join(needs)}. Give them a table of their own, with that under "
                "columns or constants."
            )
        elif alike := next((each for each in merged if _agree(each, part)), None):
            alike.types |= part.types
            alike.columns |= part.columns
            alike.export = export.where(heading, list(alike.types))
        else:
            merged.append(part)
    return merged


def _type_key(word: str) -> str:
    return re.sub(r"[ -]+", "_", word.strip().lower())


def _likeliest_type(export: Export) -> str:
    def has(column: str) -> bool:
        return bool(export.candidates(column))

    if has("option") and has("strike"):
        return "fx_option" if has("currency2") else "equity_option"
    if has("currency2"):
        return "fx_forward"
    if has("rate") and (has("maturity") or has("term")):
        headings = words_of(" ".join([*export.candidates("side"), *export.candidates("rate")]))
        return "swap" if re.search(r"pay|fixed|p/r", headings) else "bond"
    return "index_future" if has("multiplier") and has("expiry") else "equity"


def _columns(export: Export, shared: Columns, kind: str, unsure: list[str]) -> Columns:
    """The headings for the rows of one type."""
    product, columns = PRODUCTS[kind], dict(shared)
    values = export.candidates("market_value")
    if values and "local" not in values[0].lower():
        # Beside a holding's own currency, a plain "Currency" is the one that values are in.
        _choose(export, columns, "value_currency", "value_currency", "currency")
    currencies = [
        export.rows[columns[each]] for each in columns.keys() & {"currency", "value_currency"}
    ]
    is_converted = len(currencies) == 2 and bool((currencies[0] != currencies[1]).any())
    if values and _currency_of_values(export, columns, values[0]):
        is_converted = True
    elif values and "base" in values[0].lower() and "value_currency" not in columns:
        is_converted = True
        unsure.append(
            f"{shown(values[0])} is taken to be in each row's own currency. If it is not, give "
            "value_currency under constants."
        )
    skipped = {"id", "value_currency", *SIZES[:2]}
    if kind == "equity":
        skipped.add("underlying")
        unsure.append(
            "each equity moves with its currency's index. Where the project has a stock's own "
            'prices, map its ticker to "underlying".'
        )
        is_priced = any(map(export.is_full, export.candidates("price"))) and not is_converted
        by_value = any(map(export.is_full, values))
        if not ((is_priced or not by_value) and _choose(export, columns, "quantity", full=True)):
            skipped.add("price")
        if not by_value and "quantity" not in columns:
            _choose(export, columns, "notional")
    elif "quantity" in product.columns:
        if not _choose(export, columns, "quantity", full=True):
            _choose(export, columns, "notional")
    else:
        amounts = ["market_value"] * (kind == "cash" and not is_converted)
        _choose(export, columns, "notional", "notional", *amounts, "quantity", full=True)
        if columns.get("notional") in export.candidates("quantity") and kind != "cash":
            unsure.append(
                f"{shown(columns['notional'])} is taken for the full face amount of a {kind}."
            )
    skipped |= set() if "quantity" in columns else {"multiplier"}
    for column in READ_COLUMNS:
        if column not in skipped and (column in product.columns or column in WORKED_IN):
            _choose(export, columns, column)
    if "maturity" in columns or "start" not in columns:
        columns.pop("term", None)
    if "market_value" not in columns:
        columns.pop("value_currency", None)
    if kind == "bond" and not {"frequency", "day_count"} <= columns.keys():
        unsure.append(
            "bonds pay twice a year and accrue ACT/ACT, unless `frequency` and `day_count` are "
            "given. Corporate bonds in dollars are mostly 30/360, and bonds in euros annual."
        )
    return columns


def _currency_of_values(export: Export, columns: Columns, heading: str) -> str | None:
    """What a line above the table says, unless a column or the values' heading says it."""
    is_said = "value_currency" in columns or "local" in heading.lower() or currency_stated(heading)
    return None if is_said or "currency" not in columns else currency_in_title(export.titles)


def _lacking(part: _Part) -> list[str]:
    [kind] = set(part.types.values())
    given = {*part.columns, *["maturity"] * ("term" in part.columns)}
    given |= {"notional"} if kind in ("equity", "commodity") and "market_value" in given else set()
    return [need for need in PRODUCTS[kind].needs if not given.intersection(need.split(" or "))]


def _agree(one: _Part, other: _Part) -> bool:
    """Whether each one's rows would be read the same with the other's columns too."""

    def is_harmless(own: _Part, extra: Columns) -> bool:
        return all(
            own.columns.get(column) == heading
            or not (
                column in own.columns
                or heading in own.columns.values()
                or own.export.says_something(heading)
            )
            for column, heading in extra.items()
        )

    return is_harmless(one, other.columns) and is_harmless(other, one.columns)


def _ids(part: _Part) -> list[str]:
    """The first heading that tells every row apart, or else the fewest together that do."""
    rows, taken = part.export.rows, set(part.columns.values())
    within = [part.columns[each] for each in ("book", "as_of") if each in part.columns]
    named = [each for each in part.export.candidates("id") if each not in taken]
    others = [each for each in rows.columns if each not in (*taken, *named)]
    others = [each for each in others if LAYOUT.column_called(each) is None]
    choices = [[each] for each in named] + [named[:count] for count in range(2, len(named) + 1)]
    for headings in choices + [[each] for each in others if not named]:
        keys = rows.select(rows[each] for each in (*within, *headings))
        if any(map(part.export.is_full, headings)) and not keys.is_duplicated().any():
            return headings
    return named[:1]


def _settings(
    export: Export, part: _Part, constants: dict[str, str], unsure: list[str]
) -> dict[str, Any]:
    columns, constants = part.columns, dict(constants)
    scale = {
        column: factor
        for column in (*SIZES, "market_value")
        if column in columns and (factor := scale_meant(columns[column]))
    }
    for column in ("price", "strike"):
        is_in_pence = column in columns and is_of_hundredths(columns[column])
        if is_in_pence and {*part.types.values()} <= {*PRICED_IN_MONEY}:
            scale[column] = 0.01
            unsure.append(f"{shown(columns[column])} is taken for pence or cents on every row.")
    values = columns.get("market_value")
    if values and (currency := _currency_of_values(export, columns, values)):
        constants["value_currency"] = currency
        unsure.append(f"{shown(values)} is taken to be in {currency}, as a line above it says.")
    named = dict.fromkeys(_ids(part), "id") | {each: column for column, each in columns.items()}
    for heading in export.rows.columns:
        own = LAYOUT.column_called(heading)
        if own and heading not in named and own not in named.values():
            named |= {heading: IGNORE} if part.export.says_something(heading) else {}
    alike = [LAYOUT.column_called(heading) for heading in export.rows.columns]
    unasked = [
        heading
        for heading, column in named.items()
        if LAYOUT.column_called(heading) == column and alike.count(column) == 1
        if list(named.values()).count(column) == 1 and not (scale and column in WORKED_IN)
    ]
    translate = {"type": {w: kind for w, kind in part.types.items() if w and _type_key(w) != kind}}
    for column in _CHOICES.keys() & columns.keys():
        words = {
            word: _CHOICES[column].get(name_key(word)) for word in export.words(columns[column])
        }
        translate[column] = {word: choice for word, choice in words.items() if choice}
    if "notional2" in columns and "side" not in columns:
        amounts = (
            part.export.rows[columns[each]] for each in ("notional", "notional2") if each in columns
        )
        if not any(each.str.contains(r"[-−(]").any() for each in amounts):
            constants["side"] = "buy"
            unsure.append(
                f"no amount has a sign, so {shown(columns['notional2'])} is taken as paid."
            )
    leave_out = {}
    if "type" in columns:
        others = [word for word in export.words(columns["type"]) if word not in part.types]
        leave_out = {columns["type"]: others} if others else {}
    settings = {
        "leave_out": leave_out,
        "columns": {heading: column for heading, column in named.items() if heading not in unasked},
        "translate": {column: words for column, words in translate.items() if words},
        "constants": constants,
        "scale": scale,
    }
    return {key: value for key, value in settings.items() if value}


def _try(content: bytes, name: str, table: dict[str, Any], suggestion: Suggestion) -> None:
    """What reading the file with a table shows."""
    try:
        positions = read_positions(content, name, PositionsSource.model_validate(table)).positions
    except InputError as error:
        suggestion.unsure.append(f"the file is still refused. {str(error).splitlines()[0]}")
        return
    suggestion.positions += positions.height
    doubts = doubts_kept(positions).unique("detail", keep="first", maintain_order=True)
    suggestion.unsure += [
        f"line {line}: {detail}" for line, detail in doubts["line", "detail"].head(8).rows()
    ]
