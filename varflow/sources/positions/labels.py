"""The firm's own columns, such as sector or rating, which are kept with each position."""

import polars as pl

from varflow.core.text import name_key
from varflow.products.labels import LABELS
from varflow.sources.formats.records import Records


def keep_labels(records: Records) -> None:
    """A blank cell is empty text. A label is null only if the file has no column for it."""
    raw, labels = records.raw, records.source.own_columns
    if not labels:
        return
    cells = []
    for label in labels:
        found = [str(at) for at, name in enumerate(raw.names) if name_key(name) == name_key(label)]
        text = pl.coalesce(*found, pl.lit("")) if found else pl.lit(None, pl.String)
        cells.append(text.str.replace_all(r"\s+", " ").str.strip_chars().alias(label))
    written = raw.cells.select("line", pl.struct(cells).struct.json_encode().alias(LABELS))
    records.cells = records.cells.join(written, on="line", how="left", maintain_order="left")
