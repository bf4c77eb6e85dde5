"""Reading the firm's own columns back from positions, which hold them as one JSON object a row."""

import json

import polars as pl

from varflow.core.text import folded, name_key

LABELS = "labels"


def label_names(positions: pl.DataFrame) -> list[str]:
    """Those that some file has a column for, each as it is first spelt."""
    names: dict[str, str] = {}
    for labels in _by_file(positions).values():
        for name, value in labels.items():
            if value is not None:
                names.setdefault(name_key(name), name)
    return list(names.values())


def files_without(positions: pl.DataFrame, label: str) -> list[str]:
    """The files whose source names a label that they have no column for."""
    return [
        file
        for file, labels in _by_file(positions).items()
        if any(value is None for name, value in labels.items() if name_key(name) == name_key(label))
    ]


def label_values(positions: pl.DataFrame, label: str) -> pl.Series:
    """Null where there is none. Values that differ only in case have their first spelling."""
    names = list(dict.fromkeys(name for labels in _by_file(positions).values() for name in labels))
    own = [name for name in names if name_key(name) == name_key(label)]
    if not own:
        return pl.repeat(None, positions.height, dtype=pl.String, eager=True)
    cells = positions[LABELS].str.json_decode(pl.Struct(dict.fromkeys(names, pl.String)))
    values = pl.select(pl.coalesce(cells.struct.field(name) for name in own)).to_series()
    first: dict[str, str | None] = {"": None}
    texts = values.drop_nulls().unique(maintain_order=True)
    spellings = {text: first.setdefault(folded(text), text) for text in texts}
    return values.replace_strict(spellings, default=None, return_dtype=pl.String)


def _by_file(positions: pl.DataFrame) -> dict[str, dict[str, str | None]]:
    """One row speaks for its file's columns."""
    rows = positions.select("file", LABELS).drop_nulls(LABELS).unique("file", maintain_order=True)
    return {file: json.loads(labels) for file, labels in rows.rows()}
