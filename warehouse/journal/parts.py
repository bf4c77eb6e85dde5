"""Rows of one table, as an entry holds them."""

import io
import json
from collections.abc import Collection
from typing import Any

import polars as pl
import polars.selectors as cs

from varflow.core.digest import sha256
from varflow.warehouse.journal.entries import Journal, checked

Part = dict[str, Any]

_MOST_ROWS_AS_TEXT = 100
# An auditor reads these, however many there are.
_ALWAYS_AS_TEXT = (
    "stored_files",
    "stored_actions",
    "stored_settings",
    "batches",
    "pruned_journal_files",
)


def packed(
    number: int, place: int, table: str, rows: pl.DataFrame
) -> tuple[Part, dict[str, bytes]]:
    """The part, and the files that it names. Components lie apart, so that they can be pruned."""
    files: dict[str, bytes] = {}

    def parquet(name: str, frame: pl.DataFrame) -> dict[str, str]:
        name, buffer = f"{number:08}-{place}-{name}.parquet", io.BytesIO()
        frame.write_parquet(buffer, compression="zstd", compression_level=1, statistics=False)
        files[name] = buffer.getvalue()
        return {"file": name, "sha256": sha256(files[name])}

    part: Part = {"table": table}
    if table == "stored_var" and "components" in rows.columns:
        days = [str(day) for day in rows["date"].unique().sort()]
        part["components"] = parquet("components", rows.select("components")) | {"dates": days}
        rows = rows.drop("components")
    if _suits_text(table, rows):
        part["rows"] = json.loads(json.dumps(rows.to_dicts(), default=str))
    else:
        part["parquet"] = parquet(table, rows)
    return part, files


def unpacked(journal: Journal, number: int, part: Part, pruned: Collection[str]) -> pl.DataFrame:
    """``pruned`` names the files of components that have been let go."""

    def parquet(named: dict[str, str]) -> pl.DataFrame:
        return pl.read_parquet(checked(journal.beside(number, named["file"]), named["sha256"]))

    if "parquet" in part:
        rows = parquet(part["parquet"])
    else:
        rows = pl.DataFrame(part["rows"], infer_schema_length=None)
    if "components" in part and part["components"]["file"] not in pruned:
        rows = rows.hstack(parquet(part["components"]))
    return rows


def _suits_text(table: str, rows: pl.DataFrame) -> bool:
    """JSON has no NaN, and no types for the columns that positions add to their table."""
    if table == "stored_positions" or (
        rows.height > _MOST_ROWS_AS_TEXT and table not in _ALWAYS_AS_TEXT
    ):
        return False
    plain = cs.string() | cs.integer() | cs.boolean() | cs.date() | cs.datetime(time_zone=None)
    others = rows.select(~(plain | cs.by_dtype(pl.Null)))
    return all(column.dtype == pl.Float64 and column.is_finite().all() for column in others)
