"""Work out each row's size from the columns that give it, and in its currency's main unit."""

import polars as pl

from varflow.core.minor_units import MINOR_UNITS
from varflow.core.series import series_key
from varflow.core.text import shown
from varflow.products.registry import PRODUCTS
from varflow.products.terms.columns import SIZE_CURRENCY
from varflow.settings.sources import RecordsSource
from varflow.sources.formats.records import Records
from varflow.sources.positions.vocabulary import currency_stated

SIZES = ("notional", "quantity", "notional2")
_CURRENCIES = ("currency", "currency2", "value_currency")
# Their prices and strikes are amounts of money. Others' are percentages or exchange rates.
PRICED_IN_MONEY = [name for name, product in PRODUCTS.items() if "quantity" in product.columns]


def is_size_reworked(source: RecordsSource) -> bool:
    """Settings that scale or supply the size may already make up for a side or a multiplier."""
    return bool({*SIZES} & {*source.scale, *source.constants, *source.translate})


def name_main_units(records: Records) -> None:
    """Turn pence into pounds in name. ``to_main_units`` does so with the amounts."""
    if stated := currency_stated(" ".join(records.headings("market_value"))):
        own = pl.coalesce(records.col("value_currency"), pl.lit(stated))
        records.cells = records.cells.with_columns(value_currency=own)
    for column in {*_CURRENCIES} & {*records.cells.columns}:
        minor = {
            text: main
            for text in records.cells[column].unique().drop_nulls()
            if (main := MINOR_UNITS.get(text) or MINOR_UNITS.get(text.upper()))
        }
        if minor:
            records.cells = records.cells.with_columns(
                pl.col(column).replace(minor), pl.col(column).is_in(minor).alias(_minor(column))
            )


def _minor(column: str) -> str:
    return f"{column} is minor"


def is_in_minor_unit(records: Records, column: str) -> pl.Expr:
    """The rows whose currency says that this column is in pence."""
    own, stated = (
        records.col(_minor(name)).cast(pl.Boolean).fill_null(False)
        for name in ("currency", "value_currency")
    )
    return own | stated if column == "market_value" else own


def to_main_units(records: Records) -> None:
    if not any(_minor(column) in records.cells.columns for column in _CURRENCIES):
        return
    first, second, stated = (
        pl.when(records.col(_minor(column)).cast(pl.Boolean)).then(100.0).otherwise(1.0)
        for column in _CURRENCIES
    )
    kind = pl.col("type")
    per_price = pl.when(kind.is_in(PRICED_IN_MONEY)).then(first).otherwise(1.0)
    is_fx = kind.is_in(["fx_forward", "fx_option", "ndf"])
    per_strike = pl.when(is_fx).then(second / first).otherwise(per_price)
    is_normal = records.col("volatility_type") == "normal"
    divisors = {
        "notional": first,
        "notional2": second,
        "market_value": pl.when(records.col("value_currency").is_null())
        .then(first)
        .otherwise(stated),
        **dict.fromkeys(("pv01", "delta", "gamma", "vega"), first),
        "price": per_price,
        "strike": per_strike,
        "volatility": pl.when(is_normal).then(per_strike).otherwise(1.0),
    }
    records.cells = records.cells.with_columns(
        pl.col(column) / divisor
        for column, divisor in divisors.items()
        # A scale of a hundredth has made pounds of them already.
        if column in records.cells.columns and abs(records.source.scale.get(column, 1)) != 0.01
    )


def work_out_sizes(records: Records) -> None:
    """Before they are signed: units from contracts, and values where nothing else gives one."""
    given = set(records.cells.columns)
    if {"multiplier", "quantity"} <= given:
        multiplier, quantity = pl.col("multiplier"), pl.col("quantity")
        # Spreadsheets fill unused numbers with zero, but no contract is on nothing.
        is_spot = pl.col("type").is_in(["equity", "commodity"])
        is_wrong = (multiplier < 0) | ((multiplier == 0) & ~is_spot)
        records.problems.add(
            records.cells.filter(is_wrong, quantity != 0, pl.col("type").is_in(PRICED_IN_MONEY)),
            lambda row: (
                f"multiplier {shown(format(row['multiplier'], 'g'))} is not above zero. "
                "Give the units for each of `quantity`, or leave it blank."
            ),
        )
        units = pl.when(multiplier > 0).then(quantity * multiplier).otherwise(quantity)
        records.cells = records.cells.with_columns(quantity=units)
    if {"price", "quantity"} <= given:
        _value_shares(records)
    if "market_value" in given:
        is_size = pl.col("type").is_in(["equity", "commodity"]) & (
            records.col("notional").is_null() & records.col("quantity").is_null()
        )
        other = records.col("value_currency").cast(pl.String)
        records.cells = records.cells.with_columns(
            pl.when(is_size & (other != pl.col("currency"))).then(other).alias(SIZE_CURRENCY),
            notional=pl.when(is_size).then("market_value").otherwise(records.col("notional")),
        )


def on_an_index(rows: pl.DataFrame) -> pl.Expr:
    """Whether a row has no series of its own."""
    named = rows.get_column("underlying", default=pl.Series(dtype=pl.String)).unique().drop_nulls()
    indices = [name for name in named if series_key(name).is_standard]
    own = [pl.col("beta_series").is_not_null()] if "beta_series" in rows.columns else []
    if len(named):
        own.append(pl.col("underlying").is_not_null() & ~pl.col("underlying").is_in(indices))
    return ~pl.any_horizontal(False, *own)


def _value_shares(records: Records) -> None:
    is_valued = (
        (pl.col("type") == "equity")
        & records.col("notional").is_null()
        & pl.col("price").is_not_null()
        & on_an_index(records.cells)
    )
    records.problems.add(
        records.cells.filter(is_valued, pl.col("price") < 0),
        lambda _: "price is below zero. A short holding has a negative `quantity`.",
    )
    is_valued &= pl.col("price") > 0
    records.cells = records.cells.with_columns(
        notional=pl.when(is_valued)
        .then(pl.col("quantity") * pl.col("price"))
        .otherwise(records.col("notional")),
        quantity=pl.when(~is_valued).then("quantity"),
    )
