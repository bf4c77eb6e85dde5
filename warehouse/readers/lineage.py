"""Where a stored VaR came from."""

import json
from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any

from varflow.core.errors import InputError, nearest
from varflow.project import Project
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.connection import Store
from varflow.warehouse.deliveries.snapshot import snapshots_used
from varflow.warehouse.readers.days import business_days, first_row, latest_day
from varflow.warehouse.readers.states import day_state
from varflow.warehouse.store import reading

COLUMNS = ("section", "item", "value", "detail")

Row = tuple[str, str, float | None, str]


def trace(
    project: Project,
    day: date | None,
    book: str,
    known_at: datetime | None,
    say: Callable[[str], None],
) -> list[Row]:
    """Every version of a book's VaR, then the inputs of the latest as they stood at the time."""
    with reading(project) as store:
        store.known_at(known_at)
        day = day or latest_day(store)
        if (state := day_state(store, day)) and (state.signed_by or not state.is_complete):
            say(str(state))
        computed = store.rows(query("explain/batch"), day=day)
        if not computed:
            raise InputError(f"There is no VaR for {day}. `varflow status` shows the dates run.")
        finished_at, version, currency, settings_hash, settings_text, stale = computed[0]
        rows: list[Row] = [("status", "stale", None, f"changed since: {stale}")] if stale else []
        rows += _figures(store, day, book)
        store.known_at(finished_at)
        settings = Settings.model_validate_json(settings_text)
        rows.append(("run", "varflow", None, f"{version}, at {finished_at:%Y-%m-%d %H:%M:%S} UTC"))
        rows += [
            ("exposure", series, amount, currency)
            for series, amount in store.rows(query("explain/exposures"), day=day, book=book)
        ]
        rows += store.rows(query("explain/datasets"), day=day)
        rows.append(("settings", "hash", None, settings_hash))
        rows += [("settings", name, None, text) for name, text in _settings(settings)]
        days = business_days(store)
        snapshots = snapshots_used(store, [day]).get(day, ())
        first = days[first_row(days, days.index(day), settings, snapshots, var=True)]
        return [*rows, *store.rows(query("explain/inputs"), first=first, day=day)]


def _figures(store: Store, day: date, book: str) -> list[Row]:
    books = dict(store.rows(query("explain/books"), day=day))
    if book not in books:
        raise InputError(f'There is no book "{book}" on {day}. {nearest(book, list(books))}')
    rows: list[Row] = [("status", "failed", None, books[book])] if books[book] else []
    for method, confidence, horizon, number, var, currency, at, cause in store.rows(
        query("explain/versions"), day=day, book=book
    ):
        how = "first reported" if number == 1 else f"restated ({cause or 'inputs restored'})"
        item = f"{method} {100 * confidence:g}% {horizon}d"
        rows.append(("var", item, var, f"{currency}, {how} {at:%Y-%m-%d %H:%M:%S} UTC"))
    return rows


def _settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """The settings that every VaR rests on, and any others that are not at their defaults."""
    chosen: dict[str, Any] = {
        "base_currency": settings.base_currency,
        "datasets": settings.datasets.model_dump(
            mode="json", include={"window", "fill", "max_stale_days"}
        ),
        "var": settings.var.model_dump(mode="json", include={"mapping"}),
    }
    others = {"stress", "limits", "credit", "notice", "warehouse", "retention"}
    for name, value in settings.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude=others
    ).items():
        chosen[name] = chosen.get(name, {}) | value if isinstance(value, dict) else value
    for name, value in chosen.items():
        if isinstance(value, list):
            value = dict(enumerate(value, 1))
        for key, part in value.items() if isinstance(value, dict) else [("", value)]:
            yield f"{name}.{key}".rstrip("."), json.dumps(part, ensure_ascii=False)
