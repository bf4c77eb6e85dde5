"""How much of each limit a day's figures use."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from varflow.analysis.measure import Measure
from varflow.core.errors import nearest
from varflow.settings.analysis import Limit
from varflow.settings.project import Settings

LIMIT_USE = pl.Schema(
    {
        "book": pl.String,
        "measure": pl.String,
        "method": pl.String,
        "confidence": pl.Float64,
        "horizon_days": pl.Int64,
        "scenario": pl.String,
        "limit": pl.Float64,
        "used": pl.Float64,
        "share": pl.Float64,
        "status": pl.String,
        "note": pl.String,
    }
)


class Utilisation(NamedTuple):
    """A figure and the scenario behind it. ``doubt`` says why it is missing or incomplete."""

    used: float | None
    scenario: str | None = None
    doubt: str | None = None
    note: str | None = None


def with_defaults(limit: Limit, settings: Settings) -> Limit:
    """By default a VaR limit is on the headline figure."""
    if limit.measure == "stress":
        return limit
    headline = Measure.headline(settings)
    return limit.model_copy(
        update={
            "method": limit.method or headline.method,
            "confidence": limit.confidence or headline.confidence,
            "horizon_days": limit.horizon_days or headline.horizon_days,
        }
    )


def limit_use(
    settings: Settings,
    var_results: pl.DataFrame,
    stresses: pl.DataFrame,
    failures: Mapping[str, str],
) -> pl.DataFrame:
    """A row for each limit, from one date's results.

    The status is "breach" above the limit, and "warning" from the threshold up to it. Where the
    figure is missing or incomplete it is "unknown", never "ok", and the note says why.
    """
    if not settings.limits:
        return pl.DataFrame(schema=LIMIT_USE)
    figures = _keyed(var_results, ("book", "method", "confidence", "horizon_days"), ("var", "es"))
    stressed = _keyed(stresses, ("book", "scenario"), ("pnl", "note"))
    books = {key[0] for key in (*figures, *stressed)}
    rows = []
    for limit in (with_defaults(limit, settings) for limit in settings.limits):
        if limit.book in failures:
            use = Utilisation(None, doubt=failures[limit.book])
        elif books and limit.book not in books:
            use = Utilisation(
                None, doubt=f"There is no such book. {nearest(limit.book, sorted(books))}"
            )
        elif limit.measure == "stress":
            use = _stress_use(limit, settings, stressed)
        else:
            use = _var_use(limit, settings, figures)
        rows.append(_row(limit, use))
    return pl.DataFrame(rows, LIMIT_USE, orient="row")


def _keyed(frame: pl.DataFrame, keys: Sequence[str], values: Sequence[str]) -> dict[tuple, tuple]:
    rows = zip(*(frame[name].to_list() for name in (*keys, *values)), strict=True)
    return {row[: len(keys)]: row[len(keys) :] for row in rows}


def _var_use(limit: Limit, settings: Settings, figures: Mapping[tuple, tuple]) -> Utilisation:
    key = (limit.book, limit.method, limit.confidence, limit.horizon_days)
    var, es = figures.get(key, (None, None))
    used = var if limit.measure == "var" else es
    if used is not None and not math.isnan(used):
        return Utilisation(used)
    for value, setting in (
        (limit.method, "methods"),
        (limit.confidence, "confidence"),
        (limit.horizon_days, "horizon_days"),
    ):
        if value not in getattr(settings.var, setting):
            return Utilisation(
                None, doubt=f"It is not computed. Add {value} to `{setting}` under [var]."
            )
    return Utilisation(None, doubt=f"The {limit.method} method gave no figure on this date.")


def _stress_use(limit: Limit, settings: Settings, stressed: Mapping[tuple, tuple]) -> Utilisation:
    """The loss in the limit's scenario, or else in the worst of all the named ones."""
    uses, doubts = [], []
    for scenario in settings.stress:
        if limit.scenario in (None, scenario.name) and (limit.book, scenario.name) in stressed:
            pnl, note = stressed[limit.book, scenario.name]
            if pnl is not None:
                uses.append(Utilisation(max(0.0, -pnl), scenario.name, note=note))
            # A replay that holds some of the book still may miss the loss that matters.
            if pnl is None or (note and scenario.others == "still"):
                doubts.append(f"{scenario.name}: {note}")
    none = Utilisation(None, doubt="No scenario was computed on this date.")
    worst = max(uses, key=lambda use: use.used or 0.0, default=none)
    return worst._replace(doubt=" ".join(doubts) or worst.doubt)


def _row(limit: Limit, use: Utilisation) -> tuple:
    share = None if use.used is None else use.used / limit.limit
    if use.used is not None and use.used > limit.limit:
        status = "breach"
    elif share is None or use.doubt:
        status = "unknown"
    else:
        status = "warning" if share >= limit.warning else "ok"
    return (
        *(limit.book, limit.measure, limit.method, limit.confidence, limit.horizon_days),
        *(use.scenario or limit.scenario, limit.limit, use.used, share, status),
        use.doubt or use.note,
    )
