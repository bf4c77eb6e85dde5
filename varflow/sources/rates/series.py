"""Decide which series each column of a rates table holds: by the settings, else by publisher."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from varflow.core.errors import InputError, Remedy, nearest
from varflow.core.series import fx_name, series_key
from varflow.core.text import folded, shown, shown_list
from varflow.settings.sources import IGNORE, ROLES, RatesSource
from varflow.sources.formats.problems import column_remedy
from varflow.sources.publishers import own_rates
from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    quoted_yield,
    tenor_in_years,
)
from varflow.sources.publishers.prices import CLOSES
from varflow.sources.publishers.registry import PUBLISHERS
from varflow.sources.rates.layouts import RateTable

_Known = tuple[Publisher, Meaning | Unused | None]


@dataclass
class SeriesSelection:
    """``meanings`` are keyed by the place of a series in its table's ``headings``."""

    meanings: dict[int, Meaning] = field(default_factory=dict)
    publisher: Publisher = own_rates.PUBLISHER
    # The titles of the columns not read, by reason; None is for those that nobody recognises.
    left_out: dict[str | None, list[str]] = field(default_factory=lambda: defaultdict(list))
    names_found: set[str] = field(default_factory=set)


def select_series(table: RateTable, source: RatesSource) -> SeriesSelection:
    selection = SeriesSelection()
    known = [_recognised(heading, source) for heading in table.headings]
    passed_over: list[int] = []
    renames: dict[int, str] = {}
    for name, target in source.columns.items():
        if target not in ROLES and (offers := _offers_called(name, table)):
            selection.names_found.add(name)
            passed_over += offers
            if target != IGNORE:
                why = f"the setting columns names {shown(name)}"
                renames[_the_close(offers, table, why)] = target
    known = _less_disproved(known, renames)
    publishers = [publisher for publisher, meaning in known if meaning is not None]
    selection.publisher = min(publishers, key=PUBLISHERS.index, default=own_rates.PUBLISHER)

    meanings = {offer: meaning for offer, (_, meaning) in enumerate(known)}
    meanings |= dict.fromkeys(passed_over, Unused())
    meanings |= {offer: _renamed(known[offer][1], name) for offer, name in renames.items()}
    if source.series:
        meanings = _only_series(source.series, meanings, table)

    for offer, meaning in meanings.items():
        if isinstance(meaning, Meaning):
            selection.meanings[offer] = _with_conventions(meaning, source, table.raw.name)
        elif meaning is None or meaning.reason:
            selection.left_out[meaning.reason if meaning else None].append(table.titles[offer])
    return selection


def _recognised(heading: ColumnHeading, source: RatesSource) -> _Known:
    found = ((publisher, publisher.meaning(heading)) for publisher in PUBLISHERS)
    publisher, meaning = next((pair for pair in found if pair[1]), (own_rates.PUBLISHER, None))
    if source.currency:
        # The term ends the label, as in ecb_10y.
        terms = (tenor_in_years(re.sub(r"^\D*[ _]", "", label)) for label in heading.labels)
        if years := next(filter(None, terms), None):
            term = quoted_yield(source.currency, years, "zero", "continuous", source.curve or "gov")
            if not (isinstance(term, Meaning) and _alike(meaning, term.series)):
                return own_rates.PUBLISHER, term
            return publisher, _renamed(meaning, term.series)
    return publisher, meaning


def _less_disproved(known: list[_Known], renames: dict[int, str]) -> list[_Known]:
    """A user who calls the column "10 Yr" EUR.Z10 shows that none of the file is the Treasury's."""
    disproved = {
        known[offer][0]
        for offer, name in renames.items()
        if known[offer][0].by_layout and isinstance(known[offer][1], Meaning)
        if not _alike(known[offer][1], meaning_of(name).series)
    }
    return [(own_rates.PUBLISHER, None) if pair[0] in disproved else pair for pair in known]


def _risk_class(series: str) -> str | None:
    key = series_key(series)
    return key.risk_class if key.is_standard else None


def _alike(known: Meaning | Unused | None, series: str) -> bool:
    """True if a column's known meaning is of the same kind and currency as a series."""
    return (
        isinstance(known, Meaning)
        and series_key(known.series).asset == series_key(series).asset
        and _risk_class(known.series) == _risk_class(series)
    )


def _offers_called(name: str, table: RateTable) -> list[int]:
    """The columns with this label; failing that, those whose label ends in it, as a code does."""
    wanted = folded(name)
    for pattern in (re.escape(wanted), rf".*[ (.]{re.escape(wanted)}\)?"):
        offers = [
            offer
            for offer, heading in enumerate(table.headings)
            if heading.match(pattern) or wanted == folded(table.titles[offer])
        ]
        if offers:
            return offers
    return []


def _the_close(offers: list[int], table: RateTable, why: str) -> int:
    """The one column, or the closing price among a ticker's open, high, low and close."""
    if len(offers) == 1:
        return offers[0]
    for close in CLOSES:
        closes = [offer for offer in offers if close in table.headings[offer].labels]
        if len(closes) == 1:
            return closes[0]
        if closes:
            break
    titles = [table.titles[offer] for offer in offers]
    remedy = column_remedy(titles[0], "EUR.Z10")
    raise InputError(
        f"{table.raw.name}: {why}, but that fits {len(offers)} columns: {shown_list(titles)}. "
        f"Name each one that you want, as in {remedy}.",
        remedy,
    )


def meaning_of(name: str) -> Meaning:
    """What a series or currency pair in the settings stands for."""
    pair = exchange_rate(*name.split("/")) if "/" in name else own_rates.named(name)
    if pair is None:
        raise InputError(f"The pair {name} cannot be read: a metal must be priced in USD.")
    return pair


def _renamed(known: Meaning | Unused | None, name: str) -> Meaning:
    """A new name of the same kind keeps the publisher's direction and quote convention."""
    target = meaning_of(name)
    if not isinstance(known, Meaning) or "/" in name:
        return target
    return replace(known, series=name) if _risk_class(known.series) == _risk_class(name) else target


def _only_series(
    name: str, meanings: dict[int, Meaning | Unused | None], table: RateTable
) -> dict[int, Meaning | Unused | None]:
    """Apply the ``series`` setting: it names the file's one series, or picks one of several."""
    wanted = meaning_of(name).series
    named = {offer: m for offer, m in meanings.items() if isinstance(m, Meaning)}
    if same := [offer for offer, meaning in named.items() if meaning.series == wanted]:
        # A cross rate needs its dollar leg, which is dropped once it has served.
        legs = {fx_name(named[offer].basis) for offer in same}
        kept = {offer: meaning for offer, meaning in named.items() if meaning.series in legs}
        return {**kept, **{offer: _renamed(named[offer], name) for offer in same}}
    # A header such as Adj.Close only looks like the name of a series.
    named = {offer: meaning for offer, meaning in named.items() if _risk_class(meaning.series)}
    held = sorted({meaning.series for meaning in named.values()})
    if len(held) == 1 and _risk_class(wanted) not in (None, _risk_class(held[0])):
        raise InputError(
            f"{table.raw.name} holds {held[0]}, which is another kind of series than {name}. "
            "Correct the setting series, or the path."
        )
    if len(held) > 1:
        raise InputError(
            f"{table.raw.name} holds several series, and {name} is not among them. "
            f"{nearest(name, held)} Or leave the setting series out, to read them all."
        )
    offers = list(named) or [offer for offer, meaning in meanings.items() if meaning != Unused()]
    if len(offers) > 1 and table.keys is None:
        offers = [offer for offer in offers if _has_figures(table, offer)] or offers
    if not offers:
        return {}
    offer = _the_close(offers, table, "the setting series is for one column")
    return {offer: _renamed(meanings[offer], name)}


def _has_figures(table: RateTable, offer: int) -> bool:
    return bool(table.raw.cells[table.columns[offer]].str.contains(r"^\W*\d").any())


def _with_conventions(meaning: Meaning, source: RatesSource, name: str) -> Meaning:
    """A yield's quote and basis: the settings' where they give them, else the publisher's."""
    if meaning.quote == "price":
        return meaning
    quote = source.quote or meaning.quote
    usual = {"zero": "continuous", "par": "semiannual", "simple": "ACT/360"}[quote]
    if quote == meaning.quote:
        usual = meaning.basis
    if quote == "simple":
        return replace(meaning, quote=quote, basis=(source.day_count or usual).upper())
    if quote == "par" and source.compounding == "continuous":
        raise InputError(
            f'{name} holds par yields, which cannot have compounding = "continuous". '
            'Remove that setting, or add quote = "zero" if they are zero rates.',
            Remedy("quote", '"zero"'),
        )
    return replace(meaning, quote=quote, basis=source.compounding or usual)
