"""Turn values as published into QUOTES, with exchange rates in dollars for one unit."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from varflow.core.errors import InputError
from varflow.core.series import series_key
from varflow.market.quotes import QUOTES
from varflow.sources.publishers.meanings import Meaning

_VALUE = pl.col("value")
# The yen at 0.0063 dollars is up to 0.8% out.
_ROUNDING = 0.01


class Clash(InputError):
    """Two values for a day of a series. Which setting would settle it is for the caller to say."""

    def __init__(self, name: str, series: str, day: date, values: Sequence[float]) -> None:
        super().__init__(
            f"{name}: {series} has two different values for {day}, {values[0]:.15g} and "
            f"{values[1]:.15g}."
        )
        self.series = series


def as_quotes(values: pl.DataFrame, meanings: Sequence[Meaning], name: str) -> pl.DataFrame:
    """``values`` has ``date, meaning, value``, where ``meaning`` is a place in ``meanings``."""
    described = pl.DataFrame(
        [vars(meaning) | {"asset": series_key(meaning.series).asset} for meaning in meanings]
    )
    # As enums, millions of names cost a byte or two each, and sort as numbers.
    described = described.cast(
        {
            "series": pl.Enum(described["series"].unique().sort()),
            "asset": pl.Enum(described["asset"].unique()),
            "quote": pl.Enum(described["quote"].unique()),
            "basis": pl.Enum(sorted({*described["basis"], "USD"})),
        }
    )
    quotes = values.drop("meaning").hstack(described[values["meaning"]])
    if any(meaning.is_fx and meaning.inverted for meaning in meanings):
        quotes = _one_way_round(quotes, meanings)
    if any(meaning.is_fx and meaning.basis != "USD" for meaning in meanings):
        quotes = _through_dollar_legs(quotes)
    else:
        quotes = quotes.with_columns(value=_per_unit(pl.lit(1.0)))
    for day, series in quotes.filter(_VALUE.is_infinite()).select("date", "series").head(1).rows():
        raise InputError(f"{name}: the rate of {series} for {day} is out of all range. Correct it.")
    key = pl.col("date").cast(pl.Int64) * 2**20 + pl.col("series").to_physical()
    quotes = quotes.select(*QUOTES, key=key).sort("key")
    if (quotes["key"].diff() == 0).any():
        quotes = quotes.unique(maintain_order=True)
        _refuse_clashes(quotes.filter(pl.col("key").is_duplicated()), name)
    return quotes.drop("key").cast(QUOTES)


def _per_unit(leg: pl.Expr) -> pl.Expr:
    # A rate of zero or less has no inverse. It stays, to be reported with the data's other faults.
    return pl.when(pl.col("inverted") & (_VALUE > 0)).then(leg / _VALUE).otherwise(leg * _VALUE)


def _one_way_round(quotes: pl.DataFrame, meanings: Sequence[Meaning]) -> pl.DataFrame:
    """Where a rate is given both ways, and they differ only as rounding makes them, keep one."""
    upright = {meaning.pair for meaning in meanings if meaning.is_fx and not meaning.inverted}
    if not any(each.inverted and each.pair[::-1] in upright for each in meanings):
        return quotes
    kept = _VALUE.filter(~pl.col("inverted")).first().over("date", "series", "basis")
    agrees = ((_VALUE * kept - 1).abs() < _ROUNDING).fill_null(False)
    return quotes.filter(~(pl.col("inverted") & agrees))


def _through_dollar_legs(quotes: pl.DataFrame) -> pl.DataFrame:
    """Turn each cross rate into dollars, on the dates when the file has the dollar leg too."""
    basis = pl.col("basis")
    legs = quotes.filter(basis == "USD", _VALUE > 0, quote="price").select(
        "date",
        basis=pl.col("asset").cast(pl.String).cast(quotes["basis"].dtype, strict=False),
        leg=_per_unit(pl.lit(1.0)),
        quote="quote",
    )
    legs = legs.sort("leg").unique(["date", "basis"], keep="first")
    quotes = quotes.join(legs, on=["date", "basis", "quote"], how="left").with_columns(
        value=_per_unit(pl.col("leg").fill_null(1.0)),
        basis=pl.when(pl.col("leg").is_null())
        .then(basis)
        .otherwise(pl.lit("USD", quotes["basis"].dtype)),
        is_direct=basis == "USD",
    )
    # Where a file has a currency both ways, its own dollar rate beats one through a cross.
    return quotes.filter(pl.col("is_direct") == pl.col("is_direct").any().over("date", "series"))


def _refuse_clashes(clashes: pl.DataFrame, name: str) -> None:
    if clashes.height:
        day, series = clashes.row(0)[:2]
        raise Clash(name, series, day, clashes["value"].head(2).sort().to_list())
