"""Decide which series each column of a rates table holds: by the settings, else by publisher."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from varflow.core.errors import InputError, Remedy, nearest
from varflow.core.series import OVERNIGHT, fx_name, series_key, yield_name
from varflow.core.text import folded, shown, shown_list
from varflow.settings.sources import IGNORE, ROLES, RatesSource
from varflow.sources.formats.problems import column_remedy
from varflow.sources.publishers import own_rates
from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    currency_pair,
    exchange_rate,
    overnight_rate,
    quoted_yield,
    tenor_in_years,
)
from varflow.sources.publishers.prices import CLOSES
from varflow.sources.publishers.registry import PUBLISHERS
from varflow.sources.rates import tickers
from varflow.sources.rates.crosses import turned_crosses
from varflow.sources.rates.layouts import RateTable
from varflow.sources.rates.subjects import CLOSE_KEYS, is_field
from varflow.sources.rates.units import unit_column, with_unit_of_heading

# In the setting ``columns``: all those that it does not name and nobody recognises.
THE_REST = "*"

_Known = tuple[Publisher, Meaning | Unused | None]
_Meanings = dict[int, Meaning | Unused | None]


@dataclass
class SeriesSelection:
    """Series are keyed by their places in their table's ``offers``."""

    meanings: dict[int, Meaning] = field(default_factory=dict)
    publisher: Publisher = own_rates.PUBLISHER
    # The offers not read, by reason; None is for those that nobody recognises.
    left_out: dict[str | None, list[int]] = field(default_factory=lambda: defaultdict(list))
    names_found: set[str] = field(default_factory=set)
    # The series that the setting ``series`` asks for. Any other is read only as its dollar leg.
    wanted: str | None = None
    notes: list[str] = field(default_factory=list)


def select_series(table: RateTable, source: RatesSource) -> SeriesSelection:
    selection = SeriesSelection()
    known = [_recognised(offer.heading, source) for offer in table.offers]
    passed_over: list[int] = []
    renames: dict[int, str] = {}
    for name, target in source.columns.items():
        if target not in ROLES and (offers := table.called(name)):
            selection.names_found.add(name)
            passed_over += offers
            if target != IGNORE:
                why = f"the setting columns names {shown(name)}"
                renames[_the_close(offers, table, why, target)] = target
    known = _less_disproved(known, renames)
    publishers = [publisher for publisher, meaning in known if meaning is not None]
    selection.publisher = min(publishers, key=PUBLISHERS.index, default=own_rates.PUBLISHER)

    meanings: _Meanings = {offer: meaning for offer, (_, meaning) in enumerate(known)}
    if source.kind and not source.series:
        meanings |= tickers.tickers(table, [o for o, m in meanings.items() if _may_be_ticker(m)])
    meanings |= dict.fromkeys([*passed_over, *_spoken_for(table, meanings, source)], Unused())
    meanings |= {offer: _renamed(known[offer][1], name) for offer, name in renames.items()}
    meanings |= turned_crosses(meanings)
    if source.series:
        meanings, selection.wanted = _only_series(source.series, meanings, table)

    for offer, meaning in meanings.items():
        if isinstance(meaning, Meaning):
            selection.meanings[offer] = meaning
        elif meaning is None or meaning.reason:
            selection.left_out[meaning.reason if meaning else None].append(offer)
    for offer, meaning in selection.meanings.items():
        selection.meanings[offer] = _as_its_curve_says(meaning, known[offer][1], source)
    if source.series or renames:
        selection.meanings |= _overnight_rates(selection.meanings, known, source)
    if source.kind:
        selection.meanings = tickers.described(selection.meanings, table, source)
    for offer, meaning in selection.meanings.items():
        meaning = with_unit_of_heading(meaning, table, table.offers[offer].heading, source)
        selection.meanings[offer] = _with_conventions(meaning, source, table.raw.name)
    return selection


def _recognised(heading: ColumnHeading, source: RatesSource) -> _Known:
    # Among tickers, USD and JPY are no sign of a central bank's table.
    publishers = (each for each in PUBLISHERS if not (source.kind and each.by_layout))
    found = ((publisher, publisher.meaning(heading)) for publisher in publishers)
    publisher, meaning = next((pair for pair in found if pair[1]), (own_rates.PUBLISHER, None))
    named = source.named_curve
    if isinstance(meaning, Meaning) and meaning.is_real and not (named and named.kind == "real"):
        publisher, meaning = own_rates.PUBLISHER, None
    if named and publisher is not own_rates.PUBLISHER and isinstance(meaning, Meaning):
        key = series_key(meaning.series)
        if key.term > OVERNIGHT and key.currency == named.currency:
            return publisher, replace(
                meaning, series=yield_name(key.currency, key.term, named.name)
            )
    if (currency := named.currency if named else source.currency) and not source.kind:
        # The term ends the label, as in ecb_10y.
        terms = (tenor_in_years(re.sub(r"^\D*[ _]", "", label)) for label in heading.labels)
        if years := next(filter(None, terms), None):
            term = quoted_yield(
                currency.upper(), years, "zero", "continuous", source.curve or "gov"
            )
            if not (isinstance(term, Meaning) and _alike(meaning, term.series)):
                return own_rates.PUBLISHER, term
            return publisher, _renamed(meaning, term.series)
    return publisher, meaning


def _as_its_curve_says(
    meaning: Meaning, known: Meaning | Unused | None, source: RatesSource
) -> Meaning:
    """A name alone does not show that a series lies on a named curve."""
    key = series_key(meaning.series, source.declared)
    if key.named is None:
        return meaning
    if key.years is None:
        return Meaning(meaning.series, power=meaning.power)
    if isinstance(known, Meaning) and known.is_yield:
        return replace(known, series=meaning.series)
    return Meaning(meaning.series, "zero", "continuous")


def _may_be_ticker(meaning: Meaning | Unused | None) -> bool:
    return meaning is None or (
        isinstance(meaning, Meaning) and not tickers.is_known(meaning.series)
    )


def _spoken_for(table: RateTable, meanings: _Meanings, source: RatesSource) -> list[int]:
    """The offers that describe the others, and the rest if the settings wave them away."""
    describing = {str(unit_column(table)), str(source.kind and tickers.currency_column(table))}
    ignores = source.columns.get(THE_REST) == IGNORE
    return [
        offer
        for offer, meaning in meanings.items()
        if (table.keys is None and table.offers[offer].column in describing)
        or (ignores and not isinstance(meaning, Meaning))
    ]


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


def _the_close(offers: list[int], table: RateTable, why: str, series: str) -> int:
    """The one column, or the closing price among one ticker's open, high, low and close."""
    subjects = {offer: table.offers[offer].subject for offer in offers}
    closes = [offer for offer in offers if subjects[offer].is_close]
    if not closes:
        ranks = {
            o: [CLOSES.index(c) for c in table.offers[o].heading.labels if c in CLOSES]
            for o in offers
        }
        best = min((rank for each in ranks.values() for rank in each), default=None)
        closes = [offer for offer in offers if best in ranks[offer]]
    elif len({subjects[offer].name for offer in closes}) == 1:
        best = min(CLOSE_KEYS.index(subjects[offer].field) for offer in closes)
        closes = [offer for offer in closes if subjects[offer].field == CLOSE_KEYS[best]]
    if len(candidates := closes or offers) > 1:
        raise _which(candidates, table, why, series)
    return candidates[0]


def _which(offers: list[int], table: RateTable, why: str, series: str) -> InputError:
    handles = list(dict.fromkeys(table.handle(offer) for offer in offers))
    remedy = column_remedy(handles[0], series)
    return InputError(
        f"{table.raw.name}: {why}, but that fits {len(handles)} columns: {shown_list(handles)}. "
        f"Name the one that is meant, as in {remedy}.",
        remedy,
    )


def _is_pair(name: str) -> bool:
    return re.fullmatch("[A-Z]{3}/[A-Z]{3}", name) is not None or currency_pair(name) is not None


def meaning_of(name: str) -> Meaning:
    """What a series or currency pair in the settings stands for."""
    pair = exchange_rate(name[:3], name[-3:]) if _is_pair(name) else own_rates.named(name)
    if pair is None:
        raise InputError(f"The pair {name} cannot be read: a metal must be priced in USD.")
    return pair


def _renamed(known: Meaning | Unused | None, name: str) -> Meaning:
    """A new name of the same kind keeps the publisher's direction and quote convention."""
    target = meaning_of(name)
    if not isinstance(known, Meaning) or _is_pair(name):
        return target
    if known.is_fx and fx_name(known.basis) == name:
        return known.turned()
    return replace(known, series=name) if _risk_class(known.series) == _risk_class(name) else target


def _only_series(name: str, meanings: _Meanings, table: RateTable) -> tuple[_Meanings, str]:
    """Apply the ``series`` setting: it names the file's one series, or picks one of several."""
    target = meaning_of(name)
    named = {offer: m for offer, m in meanings.items() if isinstance(m, Meaning)}
    chosen = _known_as(name, named)
    if not chosen:
        offer = _the_one_meant(name, meanings, table)
        return {} if offer is None else {offer: _renamed(meanings[offer], name)}, target.series
    # A cross rate needs its dollar leg, which is dropped once it has served.
    legs = {fx_name(meaning.basis) for meaning in chosen.values()}
    kept = {offer: meaning for offer, meaning in named.items() if meaning.series in legs}
    return {**kept, **chosen}, next(iter(chosen.values())).series


def _known_as(name: str, named: dict[int, Meaning]) -> dict[int, Meaning]:
    target = meaning_of(name)
    rates = {offer: meaning for offer, meaning in named.items() if meaning.is_fx}
    if _is_pair(name) and (same := {o: m for o, m in rates.items() if m.pair == target.pair}):
        return same
    same = {offer: _renamed(m, name) for offer, m in named.items() if m.series == target.series}
    return same or {o: m.turned() for o, m in rates.items() if fx_name(m.basis) == name}


def _the_one_meant(name: str, meanings: _Meanings, table: RateTable) -> int | None:
    """The column for a series that none is known as. There must be no other that it could be."""
    why, kind = "the setting series is for one column", _risk_class(meaning_of(name).series)
    subjects = {offer: table.offers[offer].subject for offer in meanings}
    if own := [offer for offer in meanings if folded(subjects[offer].name) == folded(name)]:
        return _the_close(own, table, why, name)
    offers = [offer for offer, meaning in meanings.items() if meaning != Unused()]
    offers = [offer for offer in offers if table.has_figures(offer)] or offers
    # A header such as Adj.Close only looks like the name of a series.
    standard = {
        offer: meaning.series
        for offer, meaning in meanings.items()
        if isinstance(meaning, Meaning) and _risk_class(meaning.series)
    }
    if not standard:
        return _the_close(offers, table, why, name) if offers else None
    whose = {subjects[offer].name for offer in standard}
    rivals = [
        offer
        for offer in offers
        if offer not in standard and not isinstance(meanings[offer], Unused)
        if not subjects[offer].is_side_field and not is_field(table.titles[offer])
        if subjects[offer].name not in whose
    ]
    if rivals:
        raise _which([*rivals, *standard], table, why, name)
    held = sorted({*standard.values()})
    if len(held) > 1:
        raise InputError(
            f"{table.raw.name} holds several series, and {name} is not among them. "
            f"{nearest(name, held)} Or leave the setting series out, to read them all."
        )
    if kind not in (None, _risk_class(held[0])):
        raise InputError(
            f"{table.raw.name} holds {held[0]}, which is another kind of series than {name}. "
            "Correct the setting series, or the path."
        )
    return _the_close(list(standard), table, why, name)


def _overnight_rates(
    meanings: dict[int, Meaning], known: list[_Known], source: RatesSource
) -> dict[int, Meaning]:
    """An overnight rate is quoted simple, unless it is the first point of a curve of zeros."""
    declared = source.declared
    keys = {offer: series_key(meaning.series, declared) for offer, meaning in meanings.items()}
    curves = [keys[offer].asset for offer, meaning in meanings.items() if meaning.is_yield]
    return {
        offer: replace(overnight_rate(keys[offer].currency), series=meaning.series)
        for offer, meaning in meanings.items()
        if meaning.quote == "zero" and not (known[offer][1] or source.quote or source.compounding)
        if keys[offer].years == OVERNIGHT and curves.count(keys[offer].asset) == 1
    }


def _with_conventions(meaning: Meaning, source: RatesSource, name: str) -> Meaning:
    """A yield's quote and basis: the settings' where they give them, else the publisher's."""
    if not meaning.is_yield:
        return meaning
    quote = source.quote or meaning.quote
    usual = {"zero": "continuous", "par": "semiannual"}.get(quote, "ACT/360")
    if quote == meaning.quote:
        usual = meaning.basis
    if quote in ("simple", "discount"):
        return replace(meaning, quote=quote, basis=(source.day_count or usual).upper())
    if quote == "par" and source.compounding == "continuous":
        raise InputError(
            f'{name} holds par yields, which cannot have compounding = "continuous". '
            'Remove that setting, or add quote = "zero" if they are zero rates.',
            Remedy("quote", '"zero"'),
        )
    basis = source.compounding or usual
    if quote == "par" and source.day_count:
        basis += f" {source.day_count.upper()}"
    return replace(meaning, quote=quote, basis=basis)
