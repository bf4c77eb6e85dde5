"""What is done, failed or stale, as runs of consecutive business days."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from varflow.sql import query
from varflow.warehouse.store import Store

COLUMNS = ("stage", "status", "first", "last", "days", "detail")


def status_rows(
    store: Store, stages: Sequence[str], stale: Iterable[tuple[str, date, int, str]] | None = None
) -> list[tuple[Any, ...]]:
    """``stale`` (stage, date, batch, cause) replaces the marks that the last run left."""
    marks = list(stale or ())
    return store.rows(
        query("ledger/status"),
        stages=list(stages),
        use_marks=stale is None,
        stale=";".join(f"{batch}|{day}|{cause}" for _, day, batch, cause in marks),
    )
