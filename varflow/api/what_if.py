"""What `varflow what-if` prints."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from varflow.analysis.position_checks.findings import in_words
from varflow.analysis.what_if import before_and_after, methods_on_the_dataset, overridden
from varflow.api.inputs import Inputs
from varflow.api.position_checks import findings
from varflow.api.var import computed_var
from varflow.core.errors import InputError, listed
from varflow.sources.positions.book_paths import added_up
from varflow.var.risk_day import RiskDay


def what_if(
    inputs: Inputs,
    day: RiskDay,
    trades: Sequence[Path | pl.DataFrame],
    volatilities: Mapping[str, float | str],
    correlations: Mapping[tuple[str, str], float],
    repair: bool,
) -> pl.DataFrame:
    has_overrides = bool(volatilities or correlations)
    if not (trades or has_overrides):
        raise InputError("Say what changes: a file of trades, a volatility or a correlation.")
    if has_overrides:
        day = replace(day, settings=methods_on_the_dataset(day, inputs.warn))
    changed = _with_trades(inputs, day, trades) if trades else day
    inputs.note_unvalued(changed)
    if has_overrides:
        changed = overridden(changed, volatilities, correlations, repair, inputs.warn)
    return before_and_after(
        computed_var(inputs, day), computed_var(inputs, changed), {*changed.books} - {*day.books}
    )


def _with_trades(inputs: Inputs, day: RiskDay, files: Sequence[Path | pl.DataFrame]) -> RiskDay:
    together = added_up([day.positions, valued_trades(inputs, day, files).positions])
    proposed = together.slice(day.positions.height)
    if held := proposed.join(day.positions, on=["book", "id"], how="semi")["id"].head(3).to_list():
        inputs.warn(
            f"The books already hold trades with some of these ids, such as {', '.join(held)}. "
            f"A proposed trade is added to such a trade; it does not replace it."
        )
    return inputs.holding(day, together)


def valued_trades(inputs: Inputs, day: RiskDay, files: Sequence[Path | pl.DataFrame]) -> RiskDay:
    """Proposed trades alone in the day's market. One that cannot be valued is an error."""
    alone = inputs.holding(day, inputs.read_positions(files, day.dataset.date))
    for message in in_words(findings(alone).issues):
        inputs.warn(message)
    if failures := alone.portfolio.failures:
        reasons = listed([f"{book}: {reason}" for book, reason in failures.items()])
        raise InputError(f"Some proposed trades cannot be valued on {day.dataset.date}:\n{reasons}")
    for warning in alone.portfolio.warnings:
        inputs.warn(f"Among the proposed trades: {warning}")
    return alone
