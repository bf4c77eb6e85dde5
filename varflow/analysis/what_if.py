"""VaR before and after a proposed change."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from varflow.analysis.measure import in_book_order
from varflow.analysis.overrides import with_correlations, with_volatilities
from varflow.core.arrays import Bools
from varflow.core.errors import InputError
from varflow.settings.project import Settings
from varflow.settings.var import DatasetOptions
from varflow.var.risk_day import RiskDay

KEYS = ["book", "method", "confidence", "horizon_days"]


def overridden(
    day: RiskDay,
    volatilities: Mapping[str, float | str],
    correlations: Mapping[tuple[str, str], float],
    repair: bool,
    warn: Callable[[str], None],
) -> RiskDay:
    """The same positions and levels, under other volatilities and correlations."""
    dataset = day.dataset
    if volatilities:
        dataset = with_volatilities(dataset, day.market, volatilities)
    if correlations:
        dataset = with_correlations(dataset, correlations, _series_used(day), repair, warn)
    return replace(day, dataset=dataset)


def methods_on_the_dataset(day: RiskDay, warn: Callable[[str], None]) -> Settings:
    """The settings less the methods that overrides cannot reach, which would show no change."""
    var = day.settings.var
    options = {name: var.options_of(name) for name in var.methods}
    kept = tuple(
        name
        for name, each in options.items()
        if isinstance(each, DatasetOptions) and each.dataset in (None, day.dataset.name)
    )
    if blind := ", ".join(name for name in var.methods if name not in kept):
        message = f"Overrides change the {day.dataset.name} dataset, which is not read by {blind}."
        if not kept:
            raise InputError(f"{message} Choose a method such as parametric.")
        warn(f"{message} Only {', '.join(kept)} is shown.")
    return day.settings.model_copy(update={"var": var.model_copy(update={"methods": kept})})


def before_and_after(before: pl.DataFrame, after: pl.DataFrame, new: set[str]) -> pl.DataFrame:
    """Two sets of ``var_results`` side by side. The ``new`` books had no risk before."""
    is_new = pl.col("book").is_in(list(new))
    both = after.join(before, on=KEYS, how="left", suffix="_before", maintain_order="left")
    both = both.with_columns(
        pl.when(is_new).then(0.0).otherwise(name).alias(name)
        for name in ("var_before", "es_before")
    )
    return in_book_order(
        both.select(
            *KEYS,
            "var_before",
            pl.col("var").alias("var_after"),
            (pl.col("var") - pl.col("var_before")).alias("change"),
            "es_before",
            pl.col("es").alias("es_after"),
        )
    )


def _series_used(day: RiskDay) -> Bools:
    """Those with exposures, and the rest of their curves, whose correlations steer the map."""
    used = np.count_nonzero(day.exposures, axis=0) > 0
    for flows in day.portfolio.flows:
        used[flows.curve.columns] = True
    return used
