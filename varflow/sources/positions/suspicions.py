"""What a file shows about its rows that the columns in use leave out."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from varflow.core.text import folded, name_key, shown
from varflow.products.issues import Suspicion
from varflow.products.terms.columns import WORKED_IN
from varflow.settings.checks import IssueKind
from varflow.sources.formats.records import BLANKS, Records
from varflow.sources.positions.denominations import misread_figures
from varflow.sources.positions.layout import LAYOUT
from varflow.sources.positions.sides import NEGATIVE, SIDES
from varflow.sources.positions.sizes import is_size_reworked
from varflow.sources.positions.vocabulary import (
    CURRENCY_CODES,
    is_heading_of,
    scale_meant,
    type_meant,
    words_of,
)

_MOST_WORDS, _FEW = 200, 6
_NOTHING = (*BLANKS, "", "n", "no", "false", "0")
_SIGN = re.compile(r"\b(side|sign|direction|buy|sell|short|pay|payer|receive|receiver|dr.?cr)\b")
_FLAG = re.compile(r"y|yes|true|x|-|-?1(\.0*)?|d|dr|debit")
_FACTOR = re.compile(
    r"\b(multiplier|mult|(contract|lot|unit) size|(point|tick) value|(units|shares) per|"
    r"scal(e|ing)|(pool|paydown|current|bond|principal|sink(ing)?) factor|^factor$|ownership)\b"
)
_CURRENCY = re.compile(r"\b(currency|ccy|curr?|währung|devise)\d?\b")
_DEAD = r"(?i)^(cancell?ed|void(ed)?|deleted|terminated|unwound|rejected|reversed|dead|closed)$"

_BONDS = ["bond", "frn"]
_OPTIONS = ["fx_option", "equity_option", "commodity_option", "bond_option", "swaption"]


class _Feature(NamedTuple):
    """What rows of these ``types`` would be, by the ``headings`` of columns that only such rows
    fill, or the ``words`` that name one. A row that has the column ``valued_by`` is valued so."""

    kind: IssueKind
    types: list[str]
    what: str
    headings: str
    words: str
    remedy: str = "Give it as a `sensitivity` row"
    valued_by: Callable[[Records], pl.Expr] = lambda records: pl.lit(False)


_FEATURES = [
    _Feature(
        "inflation_linked",
        [*_BONDS, "swap"],
        "inflation-linked",
        r"inflation|index(ation)? (ratio|factor)|\b(cpi|rpi|hicp)\b",
        r"tips|tii|ilb|i/l|linkers?|inflation|infl|index[- ]?linked|idx[- ]?lkd|indexed|ukti|"
        r"oat[e€]?i|btp[e€]?i|dbri|jgbi|cpi|rpi|hicp|real return",
        "Make it an `inflation_bond` or `inflation_swap`",
    ),
    _Feature(
        "callable",
        [*_BONDS, "swap"],
        "callable",
        r"call?able|putt?able|\b(call|put) (date|price|schedule|type)|(next|first|to) call|\bytc\b",
        r"callable|putt?able|cancell?able|perp|perpetual|\d+nc\d+",
        "Give a bond its `call_date` and `volatility`",
        lambda records: pl.coalesce(
            records.col("call_date"), records.col("call_date_tenor")
        ).is_not_null(),
    ),
    _Feature(
        "other_product",
        ["bond", "inflation_bond"],
        "floating, convertible or prepayable",
        r"conversion (price|ratio)|convertible|sinkable|sinking|float(ing)? index",
        r"frns?|floaters?|floating|convertibles?|mbs|cmbs|rmbs|cmo|clo|tba|step[- ]?up",
    ),
    _Feature(
        "other_product",
        _OPTIONS,
        "American",
        r"^$",
        r"^american$",
        "Give an equity or commodity option its `exercise`",
        lambda records: records.col("exercise").is_not_null(),
    ),
    _Feature(
        "other_product",
        _OPTIONS,
        "exotic",
        r"barrier|knock|^exercise$",
        r"bermudan|^asian$|barrier|knock[- ]?(in|out)|digital|binary",
    ),
]
_PLAIN = r"(?i)^(non|not|no)\b|^(bullet|nc|at maturity|e|euro|european|american)$"


def file_suspicions(records: Records, idle: dict[int, pl.Series]) -> Iterator[Suspicion]:
    """For the rows of ``records.cells``, once they are read. ``idle`` are the cells that some rows
    have no use for, by their columns' places."""
    looked_at = set(map(name_key, records.source.leave_out))
    unused = {place: records.as_written(place) for place in records.unused}
    for place, cells in unused.items():
        heading = records.raw.names[place]
        is_held_back = LAYOUT.column_called(heading) in WORKED_IN
        if is_held_back or name_key(heading) not in looked_at:
            yield from _unused_column(records, heading, cells)
    yield from _features(records, unused | idle)
    yield from _idle_multipliers(records)
    yield from misread_figures(records)


def _words(cells: pl.Series) -> list[str]:
    """A column's values, if it has few."""
    words = cells.drop_nulls().unique(maintain_order=True)
    few = words.to_list() if len(words) <= _MOST_WORDS else []
    return [word for word in few if folded(word) not in BLANKS]


def _is_said(cells: pl.Series, neutral: float = 0) -> pl.Series:
    number = cells.str.replace(",", ".").cast(pl.Float64, strict=False)
    is_neutral = number.is_in([0.0, neutral]).fill_null(False)
    return (~cells.str.to_lowercase().is_in(_NOTHING) & ~is_neutral).fill_null(False)


def _unused_column(records: Records, heading: str, cells: pl.Series) -> Iterator[Suspicion]:
    if found := _effect(records, heading, cells):
        what, column, holds = found
        ignore = f'columns = {{ {shown(heading)} = "ignore" }}'
        remedy = f"Allow for it in the file, or set {ignore}."
        if column:
            remedy = f'Set columns = {{ {shown(heading)} = "{column}" }}, or else to "ignore".'
        if column in WORKED_IN and is_size_reworked(records.source):
            remedy += " See first that the source's other settings do not make up for it."
        detail = f"The column {shown(heading)} is not used, and looks as if it changes {what}. "
        yield Suspicion("unused_column", records.once_a_book(holds), detail + remedy)


def _effect(
    records: Records, heading: str, cells: pl.Series
) -> tuple[str, str | None, pl.Expr | pl.Series] | None:
    """What an unused column may change, the column that it may be, and the rows concerned."""
    title, words = words_of(heading), _words(cells)
    own, kind = LAYOUT.column_called(heading), pl.col("type")
    sides = {SIDES.get(name_key(word)) for word in words}
    is_side = own == "side" or is_heading_of("side", heading)
    is_spelt_out = any(len(word) > 1 for word in words) or len(words) > 1
    is_about_sign = is_side or bool(_SIGN.search(title))
    if is_heading_of("option", heading) or {*map(folded, words)} == {"put", "call"}:
        is_option = cells.str.contains(r"(?i)^(c|p|call|put)$")
        return "the kind of product", "option", records.col("option").is_null() & is_option
    if words and (is_side or (None not in sides and (is_spelt_out or is_about_sign))):
        # Being long, or a buyer, changes nothing in what is simply held.
        changes = [word for word in words if SIDES.get(name_key(word)) not in ("long", "buy")]
        is_changed = kind.is_in(["swap", "fra"]) & cells.is_in(words) | cells.is_in(changes)
        return "the sign", "side", is_changed
    if _may_be_sides(records, heading, words):
        plain = [word for word in words if SIDES.get(name_key(word)) in ("long", "buy", "lend")]
        return "the sign", "side", cells.is_in(words) & ~cells.is_in(plain)
    if (
        is_about_sign
        and words
        and all(
            _FLAG.fullmatch(w) or w in (*_NOTHING, "c", "cr", "credit") for w in map(folded, words)
        )
    ):
        return "the sign", "side", _is_said(cells)
    if own == "multiplier" or _FACTOR.search(title):
        is_multiplier = own == "multiplier" or is_heading_of("multiplier", heading)
        return "the size", "multiplier" if is_multiplier else None, _is_said(cells, neutral=1)
    if re.search(r"\bunits?\b", title) and (large := [w for w in words if scale_meant(w)]):
        return "the size", None, cells.is_in(large)
    if re.search(
        r"\b(current|outstanding|remaining) (face|notional|nominal|principal|par)\b", title
    ):
        sizes = records.places.get("notional", ())
        return ("the size", "notional", cells != records.as_written(sizes[0])) if sizes else None
    if re.search(r"status|state\b", title):
        return "what is held", None, cells.str.contains(_DEAD)
    codes = [word for word in words if word.upper() in (*CURRENCY_CODES, "GBX", "ZAC", "ILA")]
    if codes and (len(codes) == len(words) or _CURRENCY.search(title)):
        return _other_currency(records, heading, cells, codes)
    is_of_types = 0 < len(words) <= _FEW and all(
        type_meant(word) and len(word.split()) < 3 for word in words
    )
    if (is_of_types or is_heading_of("type", heading)) and "type" not in records.places:
        # Every row has been given one type.
        others = {word: type_meant(word) for word in words}
        meant = cells.replace_strict(others, default=None, return_dtype=pl.String)
        is_unknown = meant.is_null() & cells.is_in(words) & any(others.values())
        return "the kind of product", "type", (kind != meant) | is_unknown
    return None


def _may_be_sides(records: Records, heading: str, words: list[str]) -> bool:
    """In any language, where nothing else gives a sign: a heading that offers two words, with
    those or their initials below it; or a few words, of which one is a negative side.
    """
    sizes = [records.col(name) for name in ("notional", "quantity")]
    if not 0 < len(words) <= _FEW or "side" in records.cells.columns:
        return False
    if records.cells.select((pl.coalesce(sizes) < 0).any()).item():
        return False
    keys, offered = set(map(name_key, words)), list(map(name_key, re.split(r"/| or ", heading)))
    if len(offered) == 2 and all(offered):
        return all(any(each.startswith(key) for each in offered) for key in keys)
    negative = {key for key in keys if len(key) > 2 and SIDES.get(key) in NEGATIVE}
    return bool(negative) and not any(re.match("med|mid|inter", key) for key in keys)


def _other_currency(
    records: Records, heading: str, cells: pl.Series, codes: list[str]
) -> tuple[str, str | None, pl.Expr]:
    code = pl.lit(cells.replace("GBp", "GBX").str.to_uppercase())
    used = [
        records.as_written(place).replace("GBp", "GBX").str.to_uppercase()
        for place in records.places.get("currency", ())
    ]
    known = [records.col(name) for name in ("currency", "currency2", "value_currency")]
    is_other = pl.all_horizontal(code.ne_missing(each) for each in (*known, *used))
    is_of_values = "market_value" in records.places and (
        is_heading_of("value_currency", heading) or LAYOUT.column_called(heading) == "currency"
    )
    column = "currency2" if is_heading_of("currency2", heading) else "currency"
    return (
        "the currency",
        "value_currency" if is_of_values else column,
        is_other & cells.is_in(codes),
    )


def _features(records: Records, unused: dict[int, pl.Series]) -> Iterator[Suspicion]:
    """Words in a row's names and descriptions, and columns that only other products fill."""
    names, present = records.raw.names, set(records.cells["type"].unique())
    named = [*records.places.get("id", ()), *records.places.get("type", ())]
    named += [p for p in records.places.get("book", ()) if is_heading_of("type", names[p])]
    texts = {place: records.as_written(place) for place in named} | {
        place: cells
        for place, cells in unused.items()
        if not any(is_heading_of(each, names[place]) for each in ("book", "counterparty"))
    }
    for kind, types, what, headings, words, remedy, valued_by in _FEATURES:
        if not present.intersection(types):
            continue
        signs = []
        for place, cells in texts.items():
            if place in unused and re.search(headings, words_of(names[place])):
                says = _is_said(cells, neutral=1 if kind == "inflation_linked" else 0)
                says &= ~cells.str.contains(_PLAIN)
            else:
                says = cells.str.contains(rf"(?i)(^|[\W_])({words})($|[\W_])")
                if says.any():
                    says &= ~cells.str.contains(r"(?i)\b(non|not|ex)[- ]?(call|infl|conv|index)")
            if says.any():
                signs.append(pl.when(says).then(pl.lit(shown(names[place]))))
        if signs:
            lines = records.cells.with_columns(sign=pl.coalesce(signs)).drop_nulls("sign")
            lines = lines.filter(pl.col("type").is_in(types) & ~valued_by(records))
            sign = pl.col("line").replace_strict(lines["line"], lines["sign"], default=None)
            rest = f"is {what}, but is valued as a plain one. {remedy}, or use leave_out."
            detail = pl.format(f"By its {{}}, this {{}} {rest}", sign, "type")
            yield Suspicion(kind, pl.col("line").is_in(lines["line"].implode()), detail)


def _idle_multipliers(records: Records) -> Iterator[Suspicion]:
    source = records.source
    for heading in records.headings("multiplier"):
        is_idle = records.col("quantity").is_null() & ~pl.col("multiplier").is_in([0.0, 1.0])
        if "quantity" not in records.places and heading not in source.columns:
            yield Suspicion(
                "unused_column",
                records.once_a_book(is_idle),
                f"The column {shown(heading)} multiplies `quantity`, which the file lacks. If its "
                f'sizes count contracts, map them to "quantity". If not, set columns = '
                f'{{ {shown(heading)} = "ignore" }}.',
            )
