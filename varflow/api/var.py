"""Rows like those of ``var_results``, computed afresh."""

from typing import TYPE_CHECKING

import polars as pl

from varflow.api.inputs import Inputs
from varflow.core.errors import InputError

if TYPE_CHECKING:
    from varflow.var.risk_day import RiskDay


def computed_var(inputs: Inputs, day: "RiskDay") -> pl.DataFrame:
    """A method that was asked for by name must give figures. Others only warn that they cannot."""
    from varflow.var.engine import compute_var

    figures = compute_var(day, contributions=False)
    for warning in figures.warnings:
        inputs.warn(warning.message)
    answered = set(figures.results["method"])
    errors = []
    for method, reason in figures.refused.items():
        if method in answered:
            inputs.warn(f"Some {method} figures are missing. {reason}")
        elif inputs.method or not answered:
            errors.append(f"There is no {method} VaR. {reason}")
        else:
            inputs.warn(f"There is no {method} VaR. {reason}")
    if errors:
        raise InputError("\n".join(errors))
    return figures.results.select(
        pl.lit(day.dataset.date).alias("date"),
        pl.all(),
        pl.lit(day.dataset.base).alias("base_currency"),
    )
