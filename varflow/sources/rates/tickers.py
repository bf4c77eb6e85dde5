"""A source with a ``kind``: each column that is no known series is a price under its own name."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from varflow.core.currencies import CURRENCIES
from varflow.core.errors import InputError
from varflow.core.minor_units import MINOR_UNITS, as_written
from varflow.core.series import SERIES_NAME, series_key
from varflow.core.text import shown, shown_list
from varflow.settings.sources import RatesSource
from varflow.sources.publishers.meanings import Meaning, Unused
from varflow.sources.rates.layouts import RateTable
from varflow.sources.rates.subjects import CLOSE_KEYS

_CURRENCY_COLUMNS = ("currency", "ccy", "crncy", "pricecurrency", "quotecurrency")


def is_known(series: str) -> bool:
    """ABB.SE is spelt as an index is, but ABB is no currency."""
    key = series_key(series)
    return key.is_standard and (key.risk_class != "equity" or key.asset in CURRENCIES)


def tickers(table: RateTable, offers: list[int]) -> dict[int, Meaning | Unused]:
    """The meanings of those of these offers that say whose price they are."""
    found: dict[int, Meaning | Unused] = {}
    closes: dict[str, list[int]] = defaultdict(list)
    for offer in offers:
        subject = table.offers[offer].subject
        name = " ".join(subject.name.upper().split())
        is_words = int(table.offers[offer].column) in table.columns.words
        if not name or (is_words and not table.has_figures(offer)):
            continue
        if not re.fullmatch(SERIES_NAME, name):
            found[offer] = Unused("a series' name has only A to Z, figures, spaces and ^.&=/:+-_")
        elif not subject.field:
            found[offer] = Meaning(name)
        else:
            found[offer] = Unused()
            closes[name] += [offer] if subject.is_close else []
    for name, own in closes.items():
        ranks = {offer: CLOSE_KEYS.index(table.offers[offer].subject.field) for offer in own}
        found |= {offer: Meaning(name) for offer in own if ranks[offer] == min(ranks.values())}
    return found


def described(
    meanings: dict[int, Meaning], table: RateTable, source: RatesSource
) -> dict[int, Meaning]:
    """With the source's kind and currency, on each that is no standard series."""
    assert source.kind
    stated = _currencies_of_rows(table)
    result = {}
    for offer, meaning in meanings.items():
        if not is_known(meaning.series):
            unit = stated.get(offer) or source.currency or "USD"
            # London's vendors write GBP for pence too, so the setting decides between the two.
            if MINOR_UNITS.get(source.currency or "") == unit:
                unit = source.currency or unit
            is_minor = unit in MINOR_UNITS and meaning.series not in source.in_other_currencies
            power = -2 if is_minor and source.scale != 0.01 else 0
            meaning = replace(
                meaning, quote=source.kind, basis=MINOR_UNITS.get(unit, unit), power=power
            )
        result[offer] = meaning
    return result


def currency_column(table: RateTable) -> int | None:
    column = table.columns.named(*_CURRENCY_COLUMNS)
    return column if column in table.columns.words else None


def _currencies_of_rows(table: RateTable) -> dict[int, str]:
    """By offer, what a column such as Currency says."""
    column = currency_column(table)
    if column is None:
        return {}
    cells = table.columns.cells(column)
    if table.keys is None:
        written = dict.fromkeys(range(len(table.offers)), cells.drop_nulls().unique().to_list())
    else:
        rows = pl.DataFrame({"offer": table.keys, "unit": cells}).drop_nulls().unique()
        written = dict(rows.group_by("offer").agg("unit").iter_rows())
    units = {offer: sorted({*map(as_written, each)}) for offer, each in written.items()}
    for offer, each in sorted(units.items()):
        if len(each) > 1 or MINOR_UNITS.get(each[0], each[0]) not in CURRENCIES:
            raise InputError(
                f"{table.raw.name}: {shown(table.titles[offer])} needs one known currency, but "
                f"{shown(table.raw.names[column])} gives {shown_list(each)}. Correct that column."
            )
    return {offer: each[0] for offer, each in units.items()}
