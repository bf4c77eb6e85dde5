"""What a book saves because its parts do not move together (Henrard, chapters 8 and 10)."""

from typing import get_args

import numpy as np
import polars as pl

from varflow.analysis import parts as split
from varflow.analysis.linear import LinearVar, is_parametric
from varflow.analysis.measure import Measure
from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.core.books import FIRM
from varflow.core.series import RiskClass
from varflow.var.engine import var_of
from varflow.var.risk_day import RiskDay

RISK_CLASSES: tuple[str, ...] = get_args(RiskClass)


def by_risk_class(day: RiskDay, measure: Measure) -> pl.DataFrame:
    """Every book's VaR when one risk class moves alone, and with all of them moving.

    ``undiversified`` is the sum over the classes, and ``diversification`` is that less ``var``.
    """
    linear = LinearVar(day, measure) if is_parametric(day.settings, measure.method) else None
    labels = split.series_labels(day, "risk_class")

    def var_when(moving: Bools | None) -> Floats:
        if linear is not None:
            return linear.var(linear.exposures if moving is None else linear.exposures * moving)
        if not day.books or (moving is not None and not day.exposures[:, moving].any()):
            return np.zeros(len(day.books))
        return var_of(day, day.portfolio, day.tree.add_up, *measure.arguments, moving=moving)

    alone = {name: var_when(labels == name) for name in RISK_CLASSES}
    undiversified, var = np.sum(list(alone.values()), axis=0), var_when(None)
    return measure.label(
        pl.DataFrame(
            {
                "book": pl.Series(day.books, dtype=pl.String),
                **alone,
                "undiversified": undiversified,
                "diversification": undiversified - var,
                "var": var,
            }
        )
    )


def pairs(
    day: RiskDay, measure: Measure, by: str = "book", book: str = FIRM, top: int | None = None
) -> pl.DataFrame:
    """The correlation of each pair of a book's parts, and the diversification that it brings.

    The benefits add up to the sum of the parts' VaRs less the book's. A part without risk has
    no correlation.
    """
    linear = LinearVar(day, measure)
    parts = split.linear_parts(linear, book, split.checked(by, day), top)
    vectors = linear.vectors(parts.exposures)
    var = np.linalg.norm(vectors, axis=1)
    units = np.divide(
        vectors, var[:, np.newaxis], out=np.zeros_like(vectors), where=var[:, None] > 0
    )
    correlation = np.clip(units @ units.T, -1, 1)
    benefit = benefit_by_pair(var, correlation, float(np.linalg.norm(vectors.sum(axis=0))))
    first, second = np.triu_indices(len(var), k=1)
    names = pl.Series(parts.names, dtype=pl.String)
    is_defined = var[first] * var[second] > 0
    frame = pl.DataFrame(
        {
            "part": names.gather(first),
            "other": names.gather(second),
            "var": var[first],
            "other_var": var[second],
            "correlation": np.where(is_defined, correlation[first, second], np.nan),
            "benefit": benefit[first, second],
        },
        nan_to_null=True,
    )
    return measure.label(frame.sort("benefit", descending=True, maintain_order=True), book)


def benefit_by_pair(var: Floats, correlation: FloatMatrix, total: float) -> FloatMatrix:
    """2 (1 − ρᵢⱼ) VaRᵢ VaRⱼ / (Σ VaR + total), for parts i and j (Henrard, section 8.1)."""
    if not var.any():
        return np.zeros_like(correlation)
    return 2 * (1 - correlation) * np.outer(var, var) / (var.sum() + total)
