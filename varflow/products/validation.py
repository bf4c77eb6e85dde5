"""What is wrong with a table of positions, and what in it will be ignored, whatever the market."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from varflow.conventions.dates import FIRST_YEAR, LAST_YEAR, MAX_TENOR_YEARS, is_tenor, tenor_length
from varflow.core.arrays import Bools, Ints
from varflow.core.errors import nearest
from varflow.products.product import Product
from varflow.products.registry import PRODUCTS
from varflow.products.schema import COLUMNS
from varflow.products.terms.messages import name_trades
from varflow.products.terms.rows import TENOR, Rows

_MOST_TYPES_LOOKED_UP = 100
# Any day serves to put two tenors in order.
_SOME_DAY = 11_000

# The positions that are wrong, the column whose value to show, and what to say after it.
Fault = tuple[Ints, str | None, str]


def problems(positions: pl.DataFrame) -> pl.DataFrame:
    """A frame of ``line`` and ``problem``, in order of line; empty if every row can be valued."""
    rows = Rows(positions)
    faults = [*_unknown_types(rows), *_bad_dates(positions, rows)]
    dates_are_sound = not any(len(trades) for trades, column, _ in faults if column != "type")
    for name, product, own in _by_type(rows):
        faults += _type_faults(name, product, own, dates_are_sound)
    found = [_described(positions, *fault) for fault in faults if len(fault[0])]
    empty = pl.DataFrame(schema={"line": pl.Int64, "problem": pl.String})
    return pl.concat([empty, *found]).sort("line", maintain_order=True)


def ignored(positions: pl.DataFrame) -> list[str]:
    """A note for each column that some rows fill although their type has no use for it."""
    notes = []
    for name, product, rows in _by_type(Rows(positions)):
        harmless = ["pass"] if "day_count" in product.columns else ["pass", "pass without interest"]
        unused = {
            f"`{column}`": _means_something(rows, column)
            for column, declared in COLUMNS.items()
            if column not in product.columns and declared.if_unused not in harmless
        }
        for entry in (*product.needs, *product.takes):
            first, _, second = entry.partition(" or ")
            if second and second not in product.takes:
                unused[f"`{second}` where `{first}` is given"] = _overrules(rows, first, second)
        if column := product.reads_only_with:
            is_used = np.any([rows.given(each) for each in product.declares], axis=0)
            unused[f"`{column}`"] = _means_something(rows, column) & ~is_used
        notes += [
            f"Type {name} ignores {what}: {name_trades(positions, rows.trades[which])}."
            for what, which in unused.items()
            if which.any()
        ]
    return notes


def _by_type(rows: Rows) -> Iterator[tuple[str, Product, Rows]]:
    types = rows.text("type")
    for code, name in enumerate(types.values):
        if name in PRODUCTS:
            yield name, PRODUCTS[name], rows.part(name, partial(np.equal, types.codes, code))


def _unknown_types(rows: Rows) -> Iterator[Fault]:
    types = rows.text("type")
    unknown = [code for code, name in enumerate(types.values) if name not in PRODUCTS]
    for code in unknown[:_MOST_TYPES_LOOKED_UP]:
        hint = nearest(types.values[code] or "", list(PRODUCTS))
        yield np.flatnonzero(types.codes == code), "type", f"is not a type of position. {hint}"
    rest = np.flatnonzero(np.isin(types.codes, unknown[_MOST_TYPES_LOOKED_UP:]))
    yield rest, "type", "is not a type of position."


def _bad_dates(positions: pl.DataFrame, rows: Rows) -> Iterator[Fault]:
    def is_bad_tenor(tenor: str | None) -> bool:
        if tenor is None:
            return False
        months, days = tenor_length(tenor) if is_tenor(tenor) else (np.inf, 0)
        return abs(months / 12 + days / 365.25) > MAX_TENOR_YEARS

    limits = pl.date(FIRST_YEAR, 1, 1), pl.date(LAST_YEAR, 12, 31)
    for name, column in COLUMNS.items():
        if column.is_date and rows.filled(name).any():
            outside = positions.select(pl.arg_where(~pl.col(name).is_between(*limits)))
            problem = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}."
            yield outside.to_series().to_numpy(), name, problem
        if column.kind == "date_or_tenor" and rows.filled(name + TENOR).any():
            wrong = np.flatnonzero(rows.text(name + TENOR).each(is_bad_tenor))
            yield wrong, name, f"is not a tenor such as 6M or 10Y, up to {MAX_TENOR_YEARS} years."


def _type_faults(name: str, product: Product, rows: Rows, dates_are_sound: bool) -> Iterator[Fault]:
    for entry in ("currency", *product.needs):
        options = entry.split(" or ")
        is_missing = ~np.any([rows.given(option) for option in options], axis=0)
        wanted = " or ".join(f"`{option}`" for option in options)
        yield rows.trades[is_missing], None, f"type {name} needs {wanted}, which is blank."
    for column, declared in COLUMNS.items():
        if declared.if_unused == "refuse" and column not in product.columns:
            problem = f"is no term of type {name}. Correct the type, or leave `{column}` blank."
            yield rows.trades[_means_something(rows, column)], column, problem
    by_column = (each.check(column) for column, each in product.columns.items() if each.check)
    for check in (*by_column, *product.checks):
        if check.column in product.columns and rows.may_have(check.column):
            yield rows.trades[check.is_wrong(rows)], check.column, check.problem
    for order in product.order if dates_are_sound else ():
        if {order.earlier, order.later} <= product.columns.keys():
            # A date and a tenor can be compared only on a valuation date.
            are_alike = rows.filled(order.earlier) == rows.filled(order.later)
            is_broken = order.is_broken(rows, _SOME_DAY) & are_alike
            yield rows.trades[is_broken], order.later, order.problem


def _means_something(rows: Rows, column: str) -> Bools:
    """Spreadsheets fill unused numbers with zero."""
    if not rows.may_have(column) or not COLUMNS[column].is_number:
        return rows.given(column)
    number = rows.number(column)
    return rows.given(column) & (number != 0) & (number != COLUMNS[column].neutral)


def _overrules(rows: Rows, first: str, second: str) -> Bools:
    both = rows.given(first) & rows.given(second)
    if not both.any():
        return both
    if COLUMNS[first].is_date:
        return both & (rows.days(_SOME_DAY, first) != rows.days(_SOME_DAY, second))
    return both & _means_something(rows, second) & (rows.number(first) != rows.number(second))


def _described(
    positions: pl.DataFrame, trades: Ints, column: str | None, problem: str
) -> pl.DataFrame:
    stored = list(COLUMNS[column].stored_as(column)) if column else []
    text = pl.lit(problem)
    if column:
        value = pl.coalesce(pl.col(name).cast(pl.String).str.strip_suffix(".0") for name in stored)
        text = pl.concat_str(pl.lit(f'{column} "'), value.fill_null(""), pl.lit('" '), text)
    return positions.select("line", *stored)[trades].select("line", problem=text)
