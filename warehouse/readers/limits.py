"""The limits that each day was last checked against, and what was found."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from varflow.analysis.limit_terms import InForce, in_force
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.store import Store


def kept_limits(store: Store) -> dict[date, InForce]:
    """They outlast the withdrawal of a day's results."""
    texts = dict(store.rows("from stored_settings"))
    return {
        day: read_kept(kept) if kept else _of_settings(texts[settings_hash])
        for day, kept, settings_hash in store.rows(query("limits/kept"))
    }


def last_checked(store: Store, days: Sequence[date]) -> dict[date, list[dict[str, Any]]]:
    """Each day's latest rows of ``limit_use``, even if they have been withdrawn."""
    rows = defaultdict(list)
    for row in store.frame(query("limits/checked"), first=days[0], last=days[-1]).to_dicts():
        rows[row["date"]].append(row)
    return rows


@lru_cache(maxsize=256)
def read_kept(text: str) -> InForce:
    return InForce.read(text)


@lru_cache(maxsize=256)
def _of_settings(text: str) -> InForce:
    """Schema 2 kept no limits with a day. It had no dated ones, so they were its batch's."""
    return in_force(Settings.model_validate_json(text), date.min)
