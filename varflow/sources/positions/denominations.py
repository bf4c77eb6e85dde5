"""Signs that a file's figures are in another unit or currency than the one they are read in."""

import re
from collections.abc import Iterator

import polars as pl

from varflow.core.text import shown
from varflow.products.issues import Suspicion
from varflow.sources.formats.numbers import NumberColumn, read_numbers
from varflow.sources.formats.problems import Problems
from varflow.sources.formats.records import BLANKS, Records
from varflow.sources.positions.sizes import PRICED_IN_MONEY, SIZES, is_in_minor_unit
from varflow.sources.positions.vocabulary import (
    CURRENCY_CODES,
    OF_WHOLE_FILE,
    currency_in_title,
    currency_stated,
    is_heading_of,
    is_of_hundredths,
    scale_meant,
    words_of,
)

_CURRENCY = pl.col("currency")
_WEIGHT = re.compile(r"weight|gewicht|anteil|poids|(%|pct|percent) ?(of )?(nav|net|fund|port|tot)")
# Figures that are this near are the same, after rounding. Most exchange rates are further from 1.
_NEAR = 0.02


def misread_figures(records: Records) -> Iterator[Suspicion]:
    yield from _large_units(records)
    yield from _hundredths(records)
    yield from _other_currencies(records)
    yield from _converted_values(records)


def _large_units(records: Records) -> Iterator[Suspicion]:
    for column in (*SIZES, "market_value"):
        for heading in records.headings(column) if column not in records.source.scale else ():
            if scale := scale_meant(heading):
                yield Suspicion(
                    "units",
                    records.once_a_book(pl.col(column) != 0),
                    f"The heading {shown(heading)} gives a unit, which is not applied. "
                    f"Set scale = {{ {column} = {scale:.0f} }}, or 1 if the figures are in full.",
                )


def _hundredths(records: Records) -> Iterator[Suspicion]:
    """Not applied unasked: the underlying's own series may be in cents too."""
    for column in ("price", "strike", "notional", "market_value"):
        for heading in records.headings(column) if column not in records.source.scale else ():
            if not is_of_hundredths(heading):
                continue
            holds = pl.col(column).is_not_null() & ~is_in_minor_unit(records, column)
            if column in ("price", "strike"):
                holds &= pl.col("type").is_in(PRICED_IN_MONEY)
            yield Suspicion(
                "units",
                records.once_a_book(holds),
                f"The heading {shown(heading)} says pence or cents, which is not applied. "
                f"Set scale = {{ {column} = 0.01 }}, or 1 to keep the figures as they are.",
            )


def _other_currencies(records: Records) -> Iterator[Suspicion]:
    """Beside a deal's own currency, "Notional (USD)" is its equivalent in dollars."""
    for column, currency in (("notional", "currency"), ("notional2", "currency2")):
        for heading in records.headings(column):
            if (stated := currency_stated(heading)) in CURRENCY_CODES:
                yield Suspicion(
                    "currency",
                    records.once_a_book((records.col(currency) != stated) & (pl.col(column) != 0)),
                    f"The heading {shown(heading)} names a currency, but `{column}` is read in "
                    f"the row's `{currency}`, which is another. Map the column that is in that.",
                )
    for heading in records.headings("price"):
        if (stated := currency_stated(heading)) in CURRENCY_CODES:
            is_money = pl.col("type").is_in(PRICED_IN_MONEY) & pl.col("price").is_not_null()
            yield Suspicion(
                "currency",
                records.once_a_book(is_money & (stated != _CURRENCY)),
                f"The heading {shown(heading)} names a currency, but `price` is read in the row's "
                "`currency`, which is another. Map the column that is in that.",
            )


def _converted_values(records: Records) -> Iterator[Suspicion]:
    """Funds give every value in their own currency. As a size, nothing would reconcile it."""
    for column in ("market_value", "notional"):
        headings = [
            each
            for each in records.headings(column)
            if column == "market_value" or is_heading_of("market_value", each)
        ]
        if not headings or "local" in words_of(headings[0]) or currency_stated(headings[0]):
            continue
        is_size = pl.col(column).abs() == records.col("notional").abs()
        if column == "market_value":
            is_size &= pl.col("type").is_in(["equity", "commodity"])
            is_size &= records.col("value_currency").is_null()
        if not records.cells.select(is_size.any()).item():
            continue
        code = currency_in_title(records.raw.titles)
        sign = _sign_of_one_currency(records, column, headings[0], code)
        if sign is None:
            continue
        remedy = (
            f'Set constants = {{ value_currency = "{code or "..."}" }}.'
            if column == "market_value"
            else "Map the amount in the row's own currency to `notional`."
        )
        yield Suspicion(
            "currency",
            records.once_a_book(is_size & (code != _CURRENCY) if code else is_size),
            f"{shown(headings[0])} is read in each row's own currency, but {sign}. {remedy}",
        )


def _sign_of_one_currency(
    records: Records, column: str, heading: str, code: str | None
) -> str | None:
    """What the file's own figures show comes before what its words say."""
    values = records.cells.select("currency", value=pl.col(column).abs())
    names = records.raw.names
    if (worth := _quantity_times_price(records)) is not None:
        ratios = _ratios(values, worth)
        # A price may be in pence, or per 100.
        is_own = [min(abs(ratio * unit - 1) for unit in (1, 100)) < _NEAR for ratio in ratios]
        if is_own and not all(is_own):
            return "it is not quantity times price"
        if is_own and not _fits_weights(records, values):
            return None
    if (fits := _fits_weights(records, values)) is not None:
        weight = next(names[place] for place in records.unused if _is_weight(names[place]))
        return f"{shown(weight)} fits values that are all in one" if fits else None
    if values["currency"].n_unique() > 1 and re.search(OF_WHOLE_FILE, words_of(heading)):
        return "its heading suggests one currency for all"
    return f"a line above the table gives {code}" if code else None


def _is_weight(heading: str) -> bool:
    return bool(_WEIGHT.search(words_of(heading)))


def _fits_weights(records: Records, values: pl.DataFrame) -> bool | None:
    """Whether a share of the whole is worth the same in every currency. None if none can tell."""
    places = [place for place in records.unused if _is_weight(records.raw.names[place])]
    ratios = _ratios(values, _figures(records, places[0])) if places else []
    return max(ratios) / min(ratios) - 1 < _NEAR if len(ratios) > 1 else None


def _ratios(values: pl.DataFrame, others: pl.Series) -> list[float]:
    """For each currency, of the values to the other figures."""
    both = values.with_columns(other=others.abs()).filter(pl.col("value") > 0, pl.col("other") > 0)
    ratio = pl.col("value").sum() / pl.col("other").sum()
    return both.group_by("currency").agg(ratio)["value"].to_list()


def _quantity_times_price(records: Records) -> pl.Series | None:
    """Of shares, where the file has both and neither is used."""
    names = records.raw.names
    places = [
        next((place for place in records.unused if is_heading_of(column, names[place])), None)
        for column in ("quantity", "price")
    ]
    if places[0] is None or places[1] is None:
        return None
    worth = _figures(records, places[0]) * _figures(records, places[1])
    return records.cells.select(pl.when(pl.col("type") == "equity").then(worth)).to_series()


def _figures(records: Records, place: int) -> pl.Series:
    """An unused column's numbers, and nulls for all else."""
    cells = records.cells.select("line", text=records.as_written(place), label=pl.lit(""))
    column = NumberColumn(cells, BLANKS, "%", optional=True)
    origin, problems = records.raw.origin, Problems(records.raw.name)
    return read_numbers([column], origin, records.source.decimal, problems)[0]
