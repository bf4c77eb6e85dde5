"""Turn the chosen cells of a rates table into dated values, and refuse what is not daily data."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from varflow.core.errors import InputError
from varflow.core.series import series_key
from varflow.core.text import shown
from varflow.settings.sources import RatesSource
from varflow.sources.formats.dates import DateColumn, is_monthly, read_dates
from varflow.sources.formats.numbers import NumberColumn, read_numbers
from varflow.sources.formats.problems import Problems
from varflow.sources.formats.tables import report_overlong
from varflow.sources.publishers.meanings import Meaning
from varflow.sources.rates.layouts import RateTable
from varflow.sources.rates.series import SeriesSelection

_BLANKS = (
    *(".", "..", "-", "--", "nd", "nc", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#nv"),
    *("nan", "null", "none", "bank holiday"),
)
# The least and most days between the dates of a series that is not daily, and the fewest gaps
# that show it.
_SPACINGS = {
    "weekly": (5, 9, 4),
    "monthly": (26, 35, 2),
    "quarterly": (86, 96, 2),
    "yearly": (360, 371, 2),
}
_REGULAR_SHARE = 0.8


def refuse_months(table: RateTable) -> None:
    written = table.raw.cells.select("line", text=table.date_column).drop_nulls()
    if is_monthly(written["text"]):
        line, text = written.row(0)
        raise InputError(
            f"{table.raw.name}, line {line}: {shown(text)} is not a day, so this is monthly or "
            "other periodic data. varflow needs daily data: get the daily series."
        )


def read_values(
    table: RateTable, selection: SeriesSelection, source: RatesSource, meanings: Sequence[Meaning]
) -> pl.DataFrame:
    """``date, meaning, value`` as published, where ``meaning`` is a place in ``meanings``."""
    raw, problems = table.raw, Problems(table.raw.name)
    report_overlong(raw.cells, problems)
    written = raw.cells.select("line", text=table.date_column)
    usual_order = selection.publisher.date_order
    (days,) = read_dates([DateColumn("date", written)], source.date_order, problems, usual_order)

    places = {meaning: place for place, meaning in enumerate(meanings)}
    by_offer = {offer: places[meaning] for offer, meaning in selection.meanings.items()}
    cells = _values(table, selection, source, problems)
    values = cells.select(
        "line",
        "value",
        date=days.gather(cells["row"]),
        meaning=pl.col("offer").replace_strict(by_offer, return_dtype=pl.Int32),
    )
    if written["text"].has_nulls():
        undated = values.filter(written["text"].is_null().gather(cells["row"])).unique("line")
        problems.add(undated, lambda _: "the date is blank. Fill it in, or remove the row.")
    if table.keys is not None and "" in table.titles:
        nameless = raw.cells.filter(table.keys == table.titles.index(""))
        problems.add(
            nameless.drop_nulls(table.columns[0]), lambda _: "the series is blank. Name it."
        )
    values = _without_repeats(values.drop_nulls("date"), meanings, problems)
    problems.raise_any()
    _refuse_unless_daily(values, meanings, raw.name)
    return values.select("date", "meaning", "value")


def _values(
    table: RateTable, selection: SeriesSelection, source: RatesSource, problems: Problems
) -> pl.DataFrame:
    """``row, line, offer, value`` for each cell that holds a number."""
    groups: dict[tuple[str | None, bool], list[int]] = {}
    for offer, meaning in selection.meanings.items():
        is_yield = meaning.quote != "price"
        key = series_key(meaning.series)
        # A series that is not standard may be an implied volatility, written with a percent sign.
        unit = None if key.is_standard and key.years is None else "%"
        groups.setdefault((unit, is_yield and source.scale == 1), []).append(offer)
    labels = pl.Series([shown(title)[1:-1] for title in table.titles])
    columns = []
    for (unit, small), offers in groups.items():
        cells = table.cells(offers)
        cells = cells.with_columns(label=labels.gather(cells["offer"]))
        columns.append(NumberColumn(cells, _BLANKS, unit, small, source.scale))
    values = read_numbers(columns, table.raw.origin, source.decimal, problems)
    return pl.concat(
        column.cells.select("row", "line", "offer", value=numbers).drop_nulls("value")
        for column, numbers in zip(columns, values, strict=True)
    )


def _without_repeats(
    values: pl.DataFrame, meanings: Sequence[Meaning], problems: Problems
) -> pl.DataFrame:
    """Sort by meaning and date, drop values that are given twice, and report those that differ."""
    key = pl.col("meaning").cast(pl.Int64) * 2**20 + pl.col("date").cast(pl.Int64)
    values = values.with_columns(key=key).sort("key", maintain_order=True)
    if not (values["key"].diff() == 0).any():
        return values
    values = values.sort("key", "line").unique(["key", "value"], keep="first", maintain_order=True)
    first = pl.col("line", "value").first().over("key").name.prefix("first_")
    problems.add(
        values.with_columns(first).filter(pl.col("value") != pl.col("first_value")),
        lambda row: (
            f"{meanings[row['meaning']].series} has two different values for {row['date']}: "
            f"{row['value']:.15g} here, and {row['first_value']:.15g} on line "
            f"{row['first_line']}. Keep one."
        ),
    )
    return values


def _refuse_unless_daily(values: pl.DataFrame, meanings: Sequence[Meaning], name: str) -> None:
    meaning = values["meaning"].to_numpy()
    within_series = meaning[1:] == meaning[:-1]
    gaps = np.diff(values["date"].to_physical().to_numpy())[within_series]
    owners = meaning[1:][within_series]
    counts = np.bincount(owners, minlength=len(meanings))
    for spacing, (least, most, fewest) in _SPACINGS.items():
        regular = np.bincount(owners[(gaps >= least) & (gaps <= most)], minlength=len(meanings))
        spaced = np.flatnonzero((counts >= fewest) & (regular >= _REGULAR_SHARE * counts))
        if len(spaced):
            raise InputError(
                f"{name}: the dates of {meanings[spaced[0]].series} are {spacing}, and varflow "
                "needs daily data. Get the daily series. If this is one, its dates are being read "
                "in the wrong order: set date_order."
            )
