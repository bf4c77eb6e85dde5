"""Figures that are published in other units: pence, a hundred yen, a spread in percent.

A source that has a ``scale`` has settled its unit already, so no heading changes it again.
"""

import re
from dataclasses import replace

import polars as pl

from varflow.core.series import series_key
from varflow.settings.sources import RatesSource
from varflow.sources.formats.problems import Problems
from varflow.sources.publishers import fred
from varflow.sources.publishers.meanings import ColumnHeading, Meaning
from varflow.sources.rates.layouts import RateTable

# A column that gives the units of a currency that a rate is for: as a power of ten, or a count.
_POWER = "unitmult"
_COUNTS = ("nominal", "units", "unit", "amount", "quantity", "per")
_VALUE = pl.col("value")


def is_spread(meaning: Meaning, source: RatesSource) -> bool:
    if meaning.quote == "spread" or meaning.series in source.spreads:
        return True
    return series_key(meaning.series, source.declared).spread_years is not None


def unit_column(table: RateTable) -> int | None:
    column = table.columns.named(_POWER, *_COUNTS)
    if column is None or table.columns.keys[column] == _POWER:
        return column
    return column if table.columns.cells(column).str.contains("^10*$").all() else None


def with_unit_of_heading(
    meaning: Meaning, table: RateTable, heading: ColumnHeading, source: RatesSource
) -> Meaning:
    if source.scale != 1 or meaning.is_yield:
        return meaning
    if meaning.is_fx:
        base = meaning.pair[0].lower()
        found = heading.match(rf"(?:.*\W)?(?:1(0+) ?{base}|{base}\W*1(0+)\b|per 1(0+)\b).*")
        return replace(meaning, power=-len("".join(found.groups("")))) if found else meaning
    labels = [*heading.labels]
    if table.keys is not None:
        labels += table.raw.labels(int(table.offers[0].column))
    says_percent = any(re.search(r"%|percent|per cent|\bpct", label, re.I) for label in labels)
    if fred.is_spread_in_percent(heading) or (says_percent and is_spread(meaning, source)):
        return replace(meaning, power=2)
    return meaning


def in_own_units(
    cells: pl.DataFrame,
    table: RateTable,
    meanings: dict[int, Meaning],
    source: RatesSource,
    problems: Problems,
) -> pl.DataFrame:
    """``cells`` have ``row, offer, text, value``."""
    offer = pl.col("offer")
    spreads = [each for each, meaning in meanings.items() if is_spread(meaning, source)]
    rates = [each for each, meaning in meanings.items() if meaning.is_fx]
    column = unit_column(table) if rates and source.scale == 1 else None
    if column is None and not spreads and not any(each.power for each in meanings.values()):
        return cells
    powers = {each: meaning.power for each, meaning in meanings.items()}
    power = offer.replace_strict(powers, return_dtype=pl.Int64)
    if spreads:
        text, is_one = pl.col("text").str.to_lowercase(), offer.is_in(spreads)
        in_points = pl.when(is_one & text.str.contains("bp")).then(0).otherwise(power)
        power = pl.when(is_one & text.str.contains("%")).then(2).otherwise(in_points)
    if column is not None:
        per = _powers_of_rows(table, column).gather(cells["row"])
        problems.add(
            cells.filter(offer.is_in(rates), _VALUE.is_not_null(), per.is_null()),
            lambda _: f"{table.raw.names[column]} does not say how many units. Correct it.",
        )
        power = pl.when(offer.is_in(rates)).then(-pl.lit(per)).otherwise(power)
    tens = pl.lit(10.0).pow(power.abs())
    shifted = pl.when(power > 0).then(_VALUE * tens).otherwise(_VALUE / tens)
    # Moving the point must not leave 3.19 as 318.99999999999994.
    return cells.with_columns(
        value=pl.when(power == 0).then(_VALUE).otherwise(shifted.round_sig_figs(15))
    )


def _powers_of_rows(table: RateTable, column: int) -> pl.Series:
    cells = table.columns.cells(column)
    if table.columns.keys[column] != _POWER:
        return cells.str.len_chars().cast(pl.Int64) - 1
    words = {"units": "0", "tens": "1", "hundreds": "2", "thousands": "3"}
    digits = cells.fill_null("0").str.to_lowercase().replace(words).str.extract(r"^([0-9])\b")
    return digits.cast(pl.Int64)
