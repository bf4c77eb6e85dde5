"""varflow's value of each row beside the firm's own."""

import numpy as np
import polars as pl

from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.products.claims.discounters import Wanted, find_discounter
from varflow.products.claims.market_data import MissingData
from varflow.products.issues import ISSUES, Suspicion, issues_of

RECONCILIATION = pl.Schema(
    dict.fromkeys(("book", "id"), pl.String)
    | dict.fromkeys(("market_value", "pv", "gap"), pl.Float64)
    | {"basis": pl.String}
)
# Files give these either their gain, or the value of what they are on.
_FUTURES = ["index_future", "commodity_future", "bond_future"]
# Values are rounded, so a gap of less than this in the base currency is none.
_ROUNDING = 1.0


def reconcile(positions: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The positions that have a `market_value` and can be valued, with RECONCILIATION's columns.

    Each type of each file is compared on whichever ``basis`` leaves the smaller gaps.
    """
    rows = positions.filter(pl.col("market_value").is_not_null())
    values = Trades(rows).row_values(market)

    def in_base(currencies: pl.Expr) -> pl.Expr:
        rates = {name: _fx(market, name) for name in rows.select(currencies.unique()).to_series()}
        return currencies.replace_strict(rates, return_dtype=pl.Float64)

    own, is_future = pl.col("market_value"), pl.col("type").is_in(_FUTURES)
    extra = pl.when(is_future).then(pl.Series(values.struck)).otherwise(-pl.Series(values.accrued))
    rows = rows.with_columns(
        market_value=own * in_base(pl.coalesce("value_currency", "currency")),
        written=own,
        pv=values.dirty,
        other=pl.Series(values.dirty) + extra * in_base(pl.col("currency")),
    ).filter(pl.col("pv").is_finite(), own.is_finite())

    def gaps(column: str) -> pl.Expr:
        return (pl.col(column) - own).abs().sum().over("file", "type")

    fits_other = gaps("other") < gaps("pv")
    other_basis = pl.when(is_future).then(pl.lit("contract")).otherwise(pl.lit("clean"))
    rows = rows.with_columns(
        pv=pl.when(fits_other).then("other").otherwise("pv"),
        basis=pl.when(fits_other).then(other_basis).otherwise(pl.lit("dirty")),
    ).with_columns(gap=pl.col("pv") - own)
    return rows.with_columns(likelier_currency=_likelier_currency(rows, market))


def _likelier_currency(rows: pl.DataFrame, market: Market) -> pl.Expr:
    """One in which all of a file's values would leave far smaller gaps."""
    names = sorted({market.base, *rows["currency"].unique()})
    gaps = pl.col("gap").abs().sum().over("file")
    fits = (
        (pl.col("pv") - pl.col("written") * _fx(market, name)).abs().sum().over("file") < gaps / 4
        for name in names
    )
    return pl.coalesce(
        pl.when(fit).then(pl.lit(name)) for fit, name in zip(fits, names, strict=True)
    )


def _fx(market: Market, currency: str) -> float:
    try:
        return find_discounter(market, Wanted(currency)).fx
    except MissingData:
        return np.nan


def unreconciled(reconciled: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """A frame of ISSUES: for each book whose gaps are too large, the row with the largest."""
    size = pl.col("gap").abs()
    books = (
        reconciled.with_columns(
            gaps=size.sum().over("book"), gross=pl.col("market_value").abs().sum().over("book")
        )
        .filter(pl.col("gaps") > tolerance * pl.col("gross"), pl.col("gaps") > _ROUNDING)
        .filter(pl.int_range(pl.len()).over("book") == size.arg_max().over("book"))
    )
    if books.is_empty():
        return ISSUES.to_frame()
    details = [
        f"Book {book} does not reconcile: its gaps add up to {gaps:,.0f}, over "
        f"{100 * tolerance:g}% of its gross market value of {gross:,.0f}. The largest is here: "
        f"the file has {own:,.0f} and varflow {pv:,.0f}. {_remedy(currency)}; "
        "`varflow var --show reconciliation` lists every row."
        for book, gaps, gross, own, pv, currency in books[
            "book", "gaps", "gross", "market_value", "pv", "likelier_currency"
        ].rows()
    ]
    everywhere = Suspicion("unreconciled", pl.lit(True), pl.col("detail"))
    return issues_of(books.with_columns(detail=pl.Series(details)), [everywhere])


def _remedy(currency: str | None) -> str:
    if currency is None:
        return "Check the size, currency and terms"
    return f'If its values are in {currency}, set constants = {{ value_currency = "{currency}" }}'
