"""Read a rates file of any known layout into quotes."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from varflow.core.errors import InputError, Remedy, nearest
from varflow.core.series import series_key
from varflow.core.text import shown, shown_list
from varflow.market.quotes import QUOTES
from varflow.settings.sources import IGNORE, ROLES, RatesSource
from varflow.sources.formats import size_limits
from varflow.sources.formats.problems import column_remedy
from varflow.sources.formats.tables import read_tables
from varflow.sources.publishers.meanings import CURRENCIES
from varflow.sources.publishers.prices import CLOSES
from varflow.sources.rates.layouts import RateTable, find_rates_header, rate_table
from varflow.sources.rates.quotes import as_quotes
from varflow.sources.rates.series import SeriesSelection, meaning_of, select_series
from varflow.sources.rates.values import read_values, refuse_months

# In dollars, with room to spare: the Kuwaiti dinar is worth a little over three.
_DEAREST_CURRENCY = 5


@dataclass(frozen=True)
class RatesReading:
    """``quotes`` are QUOTES, sorted, with one row for a date and series.

    ``calendar`` holds the publisher's holidays, and ``lag_days`` is the number of business days
    by which it normally publishes late.
    """

    quotes: pl.DataFrame
    publisher: str
    calendar: str | None
    lag_days: int
    notes: list[str]


def read_rates(content: bytes, name: str, source: RatesSource) -> RatesReading:
    """Every quote in a file, or an InputError that lists all of its bad rows."""
    raw_tables = read_tables(content, name, source, lambda rows: find_rates_header(rows, source))
    if not raw_tables:
        raise InputError(
            f"{name} has no table of rates: no column of dates with values beside it was found. "
            "A rates file is like date,EUR.XS,USD.Z02 or date,series,value."
        )
    tables = [rate_table(raw, source) for raw in raw_tables]
    for table in tables:
        refuse_months(table)
    selections = [select_series(table, source) for table in tables]
    used = [pair for pair in zip(tables, selections, strict=True) if pair[1].meanings]
    notes = _unmatched_settings(name, source, tables, selections)
    if not used and any(table.headings for table in tables):
        raise _nothing_recognised(tables, selections)

    quotes = _quotes(used, name, source)
    publisher = (used[0][1] if used else selections[0]).publisher
    # A publisher's file has its usual encoding and footer, which are no news.
    is_own = publisher.calendar is None
    notes += [note for table, _ in used for note in table.raw.notes if is_own]
    if not (source.columns or source.series):
        # So are its pages of contents.
        notes += _left_out(name, [c for c in selections if is_own or c.publisher == publisher])
    notes += _remarks(quotes, name)
    return RatesReading(quotes, publisher.name, publisher.calendar, publisher.lag_days, notes)


def _quotes(
    used: list[tuple[RateTable, SeriesSelection]], name: str, source: RatesSource
) -> pl.DataFrame:
    if not used:
        return pl.DataFrame(schema=QUOTES)
    meanings = list(dict.fromkeys(m for _, selection in used for m in selection.meanings.values()))
    size_limits.check_limit(name, len(meanings), size_limits.MAX_SERIES, "series")
    values = pl.concat(read_values(table, selection, source, meanings) for table, selection in used)
    quotes = as_quotes(values, meanings, name)
    return quotes.filter(series=meaning_of(source.series).series) if source.series else quotes


def _unmatched_settings(
    name: str, source: RatesSource, tables: list[RateTable], selections: list[SeriesSelection]
) -> list[str]:
    """One source's files may differ in their columns, so only a total miss is an error."""
    asked = [column for column, use in source.columns.items() if use not in (*ROLES, IGNORE)]
    titles = [title for table in tables for title in table.titles]
    misses = [
        f"{name} has no column {shown(column)}, which the setting columns names. "
        f"{nearest(column, titles)}"
        for column in asked
        if not any(column in selection.names_found for selection in selections)
    ]
    if misses and len(misses) == len(asked):
        raise InputError("\n".join(misses))
    return misses


def _nothing_recognised(tables: list[RateTable], selections: list[SeriesSelection]) -> InputError:
    table, selection = max(
        zip(tables, selections, strict=True), key=lambda pair: len(pair[0].titles)
    )
    name, titles = table.raw.name, table.titles
    if reasons := [reason for reason in selection.left_out if reason]:
        remedy = column_remedy(titles[0], "NAME.C00")
        message = (
            f"holds no series that varflow uses ({shown_list(selection.left_out[reasons[0]])}: "
            f"{reasons[0]}). To read a column all the same, name its series, as in {remedy}."
        )
    elif len(titles) == 1 or any(set(CLOSES) & set(each.labels) for each in table.headings):
        remedy = Remedy("series", '"GBP.SE"')
        message = (
            f"does not say which series it holds. Name it, as in {remedy}, "
            'or series = "USD/JPY" for an exchange rate.'
        )
    else:
        remedy = column_remedy(titles[-1], "EUR.Z10")
        message = (
            f"does not say which series it holds: it has {shown_list(titles)}. Name them, as in "
            f'{remedy}, with a pair such as "USD/JPY" for an exchange rate; or, for a yield curve '
            'with columns such as 10Y, set currency = "EUR".'
        )
    return InputError(f"{name} {message}", remedy)


def _left_out(name: str, selections: list[SeriesSelection]) -> list[str]:
    titles: dict[str, list[str]] = {}
    for selection in selections:
        for reason, left in selection.left_out.items():
            titles.setdefault(reason or "it is not the name of a series", []).extend(left)
    return [
        f"{name}: left out {shown_list(left, 4)}, as {reason}. The setting columns can name it."
        for reason, left in titles.items()
    ]


def _remarks(quotes: pl.DataFrame, name: str) -> list[str]:
    if quotes.is_empty():
        return [f"{name} holds no quotes."]
    remarks = []
    if (last := quotes["date"][-1]) > date.today() + timedelta(days=1):
        remarks.append(f"{name} has quotes dated in the future, up to {last}.")
    latest = quotes.filter(basis="USD").unique("series", keep="last", maintain_order=True)
    remarks += [
        f"{name}: {series} is {value:g} dollars for one {currency}. If that is {currency} for "
        f'one dollar, name it "USD/{currency}" instead.'
        for series, value in latest.select("series", "value").iter_rows()
        if value > _DEAREST_CURRENCY and (currency := series_key(series).asset) in CURRENCIES
    ]
    return remarks
