"""What `varflow limits` prints."""

from dataclasses import replace

import polars as pl

from varflow.analysis.limits import limit_use, with_defaults
from varflow.analysis.measure import is_within
from varflow.analysis.stress import named_stresses
from varflow.api.inputs import Inputs
from varflow.api.rows import dated
from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.var.engine import compute_var


def limits(inputs: Inputs, book: str = FIRM) -> pl.DataFrame:
    """The use of the limits on a book and those under it, computed as the daily flow does."""
    settings = inputs.settings
    chosen = [
        with_defaults(each, settings) for each in settings.limits if is_within(each.book, book)
    ]
    if not chosen and book != FIRM:
        raise InputError(f'There is no limit on "{book}" or on a book under it.')
    if not chosen:
        inputs.warn("There are no limits. Add a [[limits]] table to varflow.toml.")
    settings = settings.model_copy(update={"limits": tuple(chosen)})

    # Only the figures that a limit is on are worth waiting for.
    methods = tuple({each.method for each in chosen}.intersection(settings.var.methods))
    needed = {
        "var": settings.var.model_copy(update={"methods": methods}),
        "stress": settings.stress if any(each.measure == "stress" for each in chosen) else (),
    }
    day = inputs.risk_day()
    day = replace(day, settings=settings.model_copy(update=needed))
    figures = compute_var(day, contributions=False)
    for warning in figures.warnings:
        inputs.warn(warning.message)
    for method, reason in figures.refused.items():
        inputs.warn(f"{method}: {reason}")
    use = limit_use(settings, figures.results, named_stresses(day), day.failures)
    return dated(use, day.dataset.date)
