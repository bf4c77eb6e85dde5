"""Read a rates file of any known layout into quotes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from varflow.core.errors import InputError, nearest
from varflow.core.text import shown
from varflow.market.quotes import QUOTES
from varflow.settings.sources import IGNORE, ROLES, RatesSource
from varflow.sources.formats import size_limits
from varflow.sources.formats.tables import read_tables
from varflow.sources.rates import advice, remarks
from varflow.sources.rates.advice import Selected
from varflow.sources.rates.crosses import turned_crosses
from varflow.sources.rates.headers import find_rates_header
from varflow.sources.rates.layouts import RateTable, rate_table
from varflow.sources.rates.quotes import Clash, as_quotes
from varflow.sources.rates.series import select_series
from varflow.sources.rates.values import read_values, refuse_months

T = TypeVar("T")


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
    tables = _less_contents([rate_table(raw, source) for raw in raw_tables])
    selected = _each(tables, lambda table: _selected(table, source))
    used = [(table, selection) for table, selection in selected if selection.meanings]
    notes = _unmatched_settings(name, source, selected)
    if not used and any(table.offers for table in tables):
        raise advice.nothing_recognised(selected, source)

    quotes = _quotes(used, name, source)
    publisher = (used or selected)[0][1].publisher
    # A publisher's file has its usual encoding and footer, which are no news.
    notes += [note for table, _ in used for note in table.raw.notes if publisher.calendar is None]
    notes += [note for _, selection in used for note in selection.notes]
    notes += remarks.left_out(name, selected, publisher, source)
    notes += remarks.choices(used, source)
    notes += remarks.remarks(quotes, name, used, source)
    return RatesReading(quotes, publisher.name, publisher.calendar, publisher.lag_days, notes)


def _less_contents(tables: list[RateTable]) -> list[RateTable]:
    """A sheet of contents or notes may have dates, but no numbers beside them."""
    with_numbers = [
        table
        for table in tables
        if any(table.columns.has_numbers(int(offer.column)) for offer in table.offers)
    ]
    return with_numbers or tables


def _each(tables: Sequence[RateTable], read: Callable[[RateTable], T]) -> list[T]:
    """A fault in one of several tables comes with the setting that reads another without it."""
    results, faults = {}, {}
    for place, table in enumerate(tables):
        try:
            results[place] = read(table)
        except InputError as error:
            faults[place] = error
    if not faults:
        return list(results.values())
    fault, good = next(iter(faults.values())), [tables[place].raw for place in results]
    remedy = advice.choosing(good[0], [tables[place].raw for place in faults]) if good else None
    if remedy is None or fault.remedy:
        raise fault
    raise InputError(f"{fault}\nTo read only another part of the file, set {remedy}.", remedy)


def _selected(table: RateTable, source: RatesSource) -> Selected:
    refuse_months(table)
    selection = select_series(table, source)
    advice.refuse_unclear_dates(table, selection)
    return table, selection


def _quotes(used: list[Selected], name: str, source: RatesSource) -> pl.DataFrame:
    if not used:
        return pl.DataFrame(schema=QUOTES)
    everywhere = {
        (place, offer): meaning
        for place, (_, selection) in enumerate(used)
        for offer, meaning in selection.meanings.items()
    }
    for (place, offer), meaning in {} if source.series else turned_crosses(everywhere).items():
        used[place][1].meanings[offer] = meaning
    meanings = list(dict.fromkeys(m for _, selection in used for m in selection.meanings.values()))
    size_limits.check_limit(name, len(meanings), size_limits.MAX_SERIES, "series")
    selections = {id(table): selection for table, selection in used}
    values = _each(
        [table for table, _ in used],
        lambda table: read_values(table, selections[id(table)], source, meanings),
    )
    try:
        quotes = as_quotes(pl.concat(values), meanings, name)
    except Clash as clash:
        raise advice.settling(clash, used) from None
    wanted = [selection.wanted for _, selection in used if selection.wanted]
    return quotes.filter(pl.col("series").is_in(wanted)) if wanted else quotes


def _unmatched_settings(name: str, source: RatesSource, selected: list[Selected]) -> list[str]:
    """One source's files may differ in their columns, so only a total miss is an error."""
    asked = [column for column, use in source.columns.items() if use not in (*ROLES, IGNORE)]
    titles = [title for table, _ in selected for title in table.titles]
    misses = [
        f"{name} has no column {shown(column)}, which the setting columns names. "
        f"{nearest(column, titles)}"
        for column in asked
        if not any(column in selection.names_found for _, selection in selected)
    ]
    if misses and len(misses) == len(asked):
        raise InputError("\n".join(misses))
    return misses
