"""Columns such as `duration`, which some types use and which files also have for their own ends."""

import polars as pl

from varflow.core.text import name_key, shown_list
from varflow.products.registry import PRODUCTS
from varflow.products.schema import COLUMNS
from varflow.sources.formats.records import BLANKS, Records

COMMON = [name for name, column in COLUMNS.items() if column.is_common]


def blank_idle_cells(records: Records) -> dict[int, pl.Series]:
    """Keep these columns for the rows that use them. The rest of each is returned, by its place."""
    idle, unread = {}, []
    for name in (each for each in COMMON if each in records.cells.columns):
        is_read = records.cells.select(_is_read(records, name).fill_null(False)).to_series()
        for place in records.places.get(name, ()):
            if (cells := records.as_written(place).set(is_read, None)).is_not_null().any():
                idle[place] = cells
                unread += [records.raw.names[place]] * (not is_read.any())
        records.cells = records.cells.with_columns(pl.when(is_read).then(name).alias(name))
    if unread and not records.source.columns:
        records.notes.append(f"{records.raw.name}: no row's type uses {shown_list(unread)}.")
    return idle


def _is_read(records: Records, name: str) -> pl.Expr:
    is_read = pl.any_horizontal(
        (pl.col("type") == kind) & _is_given(records, product.reads_only_with or "type")
        for kind, product in PRODUCTS.items()
        if name in product.columns
    )
    if choices := COLUMNS[name].choices:
        known = set(map(name_key, [*choices, *COLUMNS[name].aliases]))
        words = records.cells[name].drop_nulls().unique()
        is_read &= pl.col(name).is_in([word for word in words if name_key(word) in known])
    return is_read


def _is_given(records: Records, name: str) -> pl.Expr:
    """Spreadsheets fill unused numbers with zero."""
    cell = records.col(name).cast(pl.String).str.to_lowercase()
    return ~cell.is_in(BLANKS) & ~cell.str.contains(r"^[0.,% ]+$")
