"""Positions in a basket currency, such as the SDR, that has no market data of its own."""

import polars as pl

from varflow.core.series import fx_name
from varflow.market.market import Market
from varflow.products.claims.discounters import has_curve
from varflow.products.product import Product
from varflow.products.terms.rows import Rows


def split_baskets(rows: Rows, product: Product, market: Market) -> Rows:
    """Replace such a row by one in each of the basket's currencies, on that currency's curve."""
    if not market.baskets or not product.splits_baskets:
        return rows

    def is_quoted(name: str) -> bool:
        has_fx = name == market.base or fx_name(name) in market.column
        return has_fx and ("curve" not in product.columns or has_curve(market, name))

    parts = tuple(
        (name, currency, float(amount))
        for name in rows.text("currency").values
        if name in market.baskets and not is_quoted(name)
        for currency, amount in market.baskets[name].items()
    )
    if not parts:
        return rows
    return rows.keep("baskets", lambda: rows.rewritten(lambda frame: _split(frame, parts)), parts)


def _split(frame: pl.DataFrame, parts: tuple[tuple[str, str, float], ...]) -> pl.DataFrame:
    contents = pl.DataFrame(parts, ["currency", "_part", "_amount"], orient="row")
    return frame.join(
        contents, on="currency", how="left", maintain_order="left_right"
    ).with_columns(
        currency=pl.coalesce("_part", "currency"),
        notional=pl.col("notional") * pl.col("_amount").fill_null(1.0),
    )
