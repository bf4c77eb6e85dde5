"""The rows of snapshots."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from varflow.core.errors import VarflowError
from varflow.products.schema import POSITIONS
from varflow.warehouse.connection import READER_WAIT_SECONDS, Store, connected
from varflow.warehouse.position_columns import widen_positions


def store_positions(store: Store, snapshot: str, positions: pl.DataFrame) -> None:
    filled = _filled(positions)
    widen_positions(store, {name: POSITIONS[name] for name in filled})
    store.append(
        "stored_positions",
        positions.with_columns(snapshot=pl.lit(snapshot)).select(*filled, "snapshot"),
    )


def stored_positions(store: Store, snapshot: str) -> pl.DataFrame:
    """A frame of POSITIONS, in the order of its file."""
    rows = store.frame(
        "select * exclude (snapshot) from stored_positions where snapshot = $snapshot",
        snapshot=snapshot,
    )
    if unknown := [name for name in _filled(rows) if name not in POSITIONS]:
        raise VarflowError(
            f"{rows['file'][0]} was stored with `{'`, `'.join(unknown)}`, which this varflow does "
            "not know, so it would value those positions wrongly. Upgrade varflow."
        )
    blanks = {name: pl.lit(None) for name in POSITIONS if name not in rows.columns}
    return rows.with_columns(**blanks).select(POSITIONS.names()).cast(POSITIONS).sort("line")


def _filled(rows: pl.DataFrame) -> list[str]:
    return [column.name for column in rows if column.null_count() < rows.height]


def trade_keys(store: Store, snapshots: Sequence[str]) -> pl.DataFrame:
    """Each trade's book in lower case, its id, and its last day if that is a date."""
    keys = store.frame(
        "select book, id, if(maturity_tenor is null, greatest(maturity, expiry), null) as ends"
        " from stored_positions where snapshot in (select unnest($snapshots))",
        snapshots=list(snapshots),
    )
    # A copy of the inputs has only the rows that were read into it.
    if original := store.note("copy_of"):
        with connected(Path(original), True, READER_WAIT_SECONDS) as whole:
            keys = pl.concat([keys, trade_keys(whole, snapshots)])
    return keys.with_columns(pl.col("book").str.to_lowercase())
