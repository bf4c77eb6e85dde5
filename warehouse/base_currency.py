"""Refusing a new base currency while amounts that were given in the old one would be read in it."""

import json
from collections.abc import Iterator

from varflow.core.errors import InputError, listed
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.sources import keyed
from varflow.warehouse.store import Store


def check_base_currency(store: Store, settings: Settings, pnl: bool = True) -> None:
    used, base = store.rows(query("limits/settings_used")), settings.base_currency
    if all(currency == base for _, currency in used):
        return
    problems = list(_limits(used, settings))
    if pnl and used[0][1] != base:
        problems += _actual_pnl(store, settings)
    if problems:
        raise InputError(
            f"base_currency is now {base}, which would change the meaning of these amounts:\n"
            f"{listed(problems)}\nRestate each in {base}, or give its table the `currency` that it "
            f"is in, to have it converted at each day's rate. Or change base_currency back."
        )


def _limits(used: list[tuple[str, str]], settings: Settings) -> Iterator[str]:
    """An amount means what it did when it was last used."""
    last_used: dict[tuple, tuple[str, str]] = {}
    for text, base in used:
        for limit in json.loads(text)["limits"]:
            key = limit["book"], limit["measure"], limit["limit"]
            last_used.setdefault(key, (base, limit.get("currency") or base))
    for limit in settings.limits:
        then = last_used.get((limit.book, limit.measure, limit.limit))
        if then and limit.currency is None and settings.base_currency not in then:
            yield (
                f"[[limits]]: the {limit.measure} limit of {limit.limit:,.0f} on {limit.book} "
                f'(currency = "{then[1]}")'
            )


def _actual_pnl(store: Store, settings: Settings) -> Iterator[str]:
    sources = keyed(store, "pnl", settings.pnl)
    found = store.rows(query("limits/pnl_in_other_currency"), base=settings.base_currency)
    for key, currency, first, last in found:
        if key in sources and sources[key].currency is None:
            yield f'[[pnl]]: {sources[key].label}, from {first} to {last} (currency = "{currency}")'
