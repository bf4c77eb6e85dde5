"""The positions table: the shared columns, then those that the registered products declare."""

from collections.abc import Mapping

import polars as pl

from varflow.products.labels import LABELS
from varflow.products.product import Product
from varflow.products.registry import PRODUCTS
from varflow.products.terms.columns import DOUBTS, SHARED_COLUMNS, SIZE_CURRENCY, WORKED_IN, Column
from varflow.products.terms.rows import SERIES, TENOR

# What the reader adds, and where a row came from.
_ORIGIN = {
    SIZE_CURRENCY: pl.String,
    DOUBTS: pl.String,
    LABELS: pl.String,
    "file": pl.String,
    "line": pl.Int64,
}


def columns_of(products: Mapping[str, Product]) -> dict[str, Column]:
    """The products' own go by name, so that no digest depends on the order of the registry."""
    own: dict[str, Column] = {}
    for type_name, product in products.items():
        for name, column in product.declares.items():
            is_taken = name in (*SHARED_COLUMNS, *WORKED_IN, *_ORIGIN, "snapshot")
            if is_taken or name.endswith((TENOR, SERIES)) or own.setdefault(name, column) != column:
                raise ValueError(f"{type_name} declares `{name}`, which has another meaning.")
    return SHARED_COLUMNS | dict(sorted(own.items()))


COLUMNS = columns_of(PRODUCTS)
# Every positions frame has exactly these columns.
POSITIONS = pl.Schema(
    dict(pair for name, column in COLUMNS.items() for pair in column.stored_as(name).items())
    | _ORIGIN
)
