"""Turn the chosen cells of a rates table into dated values, and refuse what is not daily data."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from varflow.core.errors import InputError
from varflow.core.series import series_key
from varflow.core.text import folded, shown
from varflow.settings.sources import IGNORE, RatesSource
from varflow.sources.formats.dates import DateColumn, is_monthly, read_dates
from varflow.sources.formats.numbers import NumberColumn, read_numbers
from varflow.sources.formats.problems import Problems, column_remedy
from varflow.sources.formats.tables import report_overlong
from varflow.sources.publishers.meanings import Meaning
from varflow.sources.rates.layouts import RateTable
from varflow.sources.rates.series import SeriesSelection
from varflow.sources.rates.stamps import local_dates
from varflow.sources.rates.units import in_own_units, is_spread

_BLANKS = (
    *(".", "..", "-", "--", "nd", "nc", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#nv"),
    *("nan", "null", "none", "bank holiday", "suspended", "susp", "halted", "delisted"),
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
    """``date, meaning, value`` for one unit, where ``meaning`` is a place in ``meanings``."""
    raw, problems = table.raw, Problems(table.raw.name)
    report_overlong(raw.cells, problems)
    blocks = {offer: table.offers[offer].dates for offer in selection.meanings}
    date_columns = list(dict.fromkeys(blocks.values()))
    written = [raw.cells.select("line", text=column) for column in date_columns]
    usual_order = selection.publisher.date_order
    days = read_dates(
        [DateColumn("date", each) for each in written],
        source.date_order,
        problems,
        usual_order,
        raw.from_1904,
    )
    days = [
        local_dates(each["text"], dates, source.timezone, raw.name, selection.notes)
        for each, dates in zip(written, days, strict=True)
    ]

    places = {meaning: place for place, meaning in enumerate(meanings)}
    by_offer = {offer: places[meaning] for offer, meaning in selection.meanings.items()}
    cells = _values(table, selection, source, problems)
    starts = {offer: date_columns.index(block) * len(raw.cells) for offer, block in blocks.items()}
    rows = cells["row"] + cells["offer"].replace_strict(starts, return_dtype=pl.Int64)
    values = cells.select(
        "line",
        "offer",
        "value",
        date=pl.concat(days).gather(rows),
        meaning=pl.col("offer").replace_strict(by_offer, return_dtype=pl.Int32),
    )
    if (texts := pl.concat(each["text"] for each in written)).has_nulls():
        undated = values.filter(texts.is_null().gather(rows)).unique("line")
        problems.add(undated, lambda _: "the date is blank. Fill it in, or remove the row.")
    if table.keys is not None and "" in (titles := table.titles):
        nameless = raw.cells.filter(table.keys == titles.index(""))
        problems.add(
            nameless.drop_nulls(table.offers[0].column), lambda _: "the series is blank. Name it."
        )
    values = _without_repeats(values.drop_nulls("date"), table, meanings, problems)
    problems.raise_any()
    _refuse_unless_daily(values, meanings, raw.name)
    return values.select("date", "meaning", "value")


def _values(
    table: RateTable, selection: SeriesSelection, source: RatesSource, problems: Problems
) -> pl.DataFrame:
    """``row, line, offer, value`` for each cell that holds a number."""
    groups: dict[tuple[str | None, bool], list[int]] = {}
    for offer, meaning in selection.meanings.items():
        group = _unit(meaning, source), meaning.is_yield and source.scale == 1
        groups.setdefault(group, []).append(offer)
    labels = pl.Series([shown(title)[1:-1] for title in table.titles])
    columns = []
    for (unit, small), offers in groups.items():
        cells = table.cells(offers)
        cells = cells.with_columns(label=labels.gather(cells["offer"]))
        columns.append(NumberColumn(cells, _BLANKS, unit, small, source.scale))
    values = read_numbers(columns, table.raw.origin, source.decimal, problems)
    cells = pl.concat(
        column.cells.with_columns(value=numbers).drop_nulls("value")
        for column, numbers in zip(columns, values, strict=True)
    )
    cells = in_own_units(cells, table, selection.meanings, source, problems)
    return cells.select("row", "line", "offer", "value").drop_nulls("value")


def _unit(meaning: Meaning, source: RatesSource) -> str | None:
    """The sign that may follow a number."""
    key = series_key(meaning.series)
    if is_spread(meaning, source):
        return "(?:%|bp)"
    if meaning.quote in ("equity", "commodity"):
        return "p" if meaning.power else None
    # A series that is not standard may be an implied volatility, written with a percent sign.
    return None if key.is_standard and key.years is None else "%"


def _without_repeats(
    values: pl.DataFrame, table: RateTable, meanings: Sequence[Meaning], problems: Problems
) -> pl.DataFrame:
    """Sort by meaning and date, drop values that are given twice, and report those that differ."""
    key = pl.col("meaning").cast(pl.Int64) * 2**20 + pl.col("date").cast(pl.Int64)
    values = values.with_columns(key=key).sort("key", maintain_order=True)
    if not (values["key"].diff() == 0).any():
        return values
    values = values.sort("key", "line").unique(["key", "value"], keep="first", maintain_order=True)
    first = pl.col("line", "value", "offer").first().over("key").name.prefix("first_")
    differing = values.with_columns(first).filter(pl.col("value") != pl.col("first_value"))
    rivals = differing.filter(pl.col("offer") != pl.col("first_offer"))
    for row in rivals.head(1).iter_rows(named=True):
        one, other = (table.handle(row[name]) for name in ("first_offer", "offer"))
        if folded(one) != folded(other):
            remedy = column_remedy(other, IGNORE)
            raise InputError(
                f"{problems.name}, line {row['line']}: {shown(one)} and {shown(other)} are both "
                f"{meanings[row['meaning']].series}, and have two different values for "
                f"{row['date']}. Leave one out, as in {remedy}.",
                remedy,
            )
    problems.add(
        differing,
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
        # Among daily prices, one share may be seldom traded.
        if len(spaced) < np.count_nonzero(counts):
            spaced = spaced[np.array([each.quote != "equity" for each in meanings])[spaced]]
        if len(spaced):
            raise InputError(
                f"{name}: the dates of {meanings[int(spaced[0])].series} are {spacing}, and "
                "varflow needs daily data. Get the daily series. If this is one, its dates are "
                "being read in the wrong order: set date_order."
            )
