"""What is done, failed or stale, as runs of consecutive business days."""

import json
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from varflow.sql import query
from varflow.warehouse.store import Store

COLUMNS = ("stage", "status", "first", "last", "days", "detail")


class StageFacts(NamedTuple):
    """A gap in the dates of a stage that is not for ``every_day`` means nothing. A backfill brings
    the stages that are ``restated`` up to date on all its dates.
    """

    name: str
    every_day: bool
    restated: bool
    as_good_as: list[str]


def note_stages(store: Store, declarations: str, stages: Sequence[StageFacts]) -> None:
    """Kept with the stale marks, so that `varflow status` need not import the stages."""
    store.set_note("stages", json.dumps({declarations: stages}))


def noted_stages(store: Store, declarations: str) -> list[StageFacts]:
    """Empty if the marks were made under other declarations."""
    noted = json.loads(store.note("stages") or "{}").get(declarations, [])
    return list(map(StageFacts._make, noted))


def status_rows(
    store: Store,
    stages: Sequence[StageFacts],
    stale: Iterable[tuple[str, date, int, str]] | None = None,
) -> list[tuple[Any, ...]]:
    """``stale`` (stage, date, batch, cause) replaces the marks that the last run left."""
    marks = [{"batch": batch, "date": day, "cause": cause} for _, day, batch, cause in stale or ()]
    return store.rows(
        query("ledger/status"),
        stages=json.dumps([{"place": n, **each._asdict()} for n, each in enumerate(stages)]),
        use_marks=stale is None,
        stale=json.dumps(marks, default=str),
    )
