"""Where a book's VaR comes from: stand-alone, component, marginal and incremental VaR.

The names are Henrard's (chapter 7). For a part p of a book P:

- stand-alone VaR is VaR(p);
- component VaR is p's share of VaR(P), and the components add up to it;
- marginal VaR is VaR(P) − VaR(P − p), which is what goes if the part goes;
- incremental VaR is the component over the part's amount: what one more unit of it adds.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from varflow.analysis import parts as split
from varflow.analysis.linear import LinearVar, is_parametric
from varflow.analysis.measure import Measure, quotient
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.books import FIRM
from varflow.settings.var import MonteCarloOptions
from varflow.var.engine import allocate, components_of, replays_history, var_of
from varflow.var.holdings import Holdings
from varflow.var.risk_day import RiskDay, book_row

# A position with more VaR than this for each unit of value, such as a swap at par, has no value
# to speak of.
MOST_VAR_A_UNIT = 1e4


@dataclass(frozen=True)
class _Figures:
    """The book's VaR, and for each part its own figures and the book's VaR without it."""

    var: float
    names: list[str]
    amounts: Floats
    standalone: Floats
    components: Floats
    without: Floats


def contributions(
    day: RiskDay, measure: Measure, by: str = "series", book: str = FIRM, top: int | None = None
) -> pl.DataFrame:
    """One row a part, the largest component first. Parts past ``top`` are taken as one."""
    by = split.checked(by, day)
    if by in split.BY_CURVE_MOVES or is_parametric(day.settings, measure.method):
        figures = _from_covariance(LinearVar(day, measure), book, by, top)
    elif by in split.BY_SERIES:
        figures = _holding_series_still(day, measure, book, by, top)
    else:
        figures = _leaving_positions_out(day, measure, book, by, top)
    frame = pl.DataFrame(
        [
            pl.Series("part", figures.names, pl.String),
            pl.Series("amount", figures.amounts, pl.Float64, nan_to_null=True),
            pl.Series("standalone", figures.standalone + 0.0, pl.Float64),
            pl.Series("component", figures.components + 0.0, pl.Float64),
            pl.Series("marginal", figures.var - figures.without, pl.Float64),
        ]
    )
    incremental = quotient("component", "amount")
    if split.is_by_positions(by):
        incremental = pl.when(incremental.abs() < MOST_VAR_A_UNIT).then(incremental)
    frame = frame.with_columns(var=pl.lit(figures.var, pl.Float64)).select(
        "part",
        "amount",
        "standalone",
        "component",
        quotient("component", "var").alias("share"),
        "marginal",
        incremental.alias("incremental"),
    )
    return measure.label(frame, book)


def _from_covariance(linear: LinearVar, book: str, by: str, top: int | None) -> _Figures:
    whole = linear.of_book(book)
    parts = split.linear_parts(linear, book, by, top)
    return _Figures(
        float(linear.var(whole)),
        parts.names,
        parts.amounts,
        linear.var(parts.exposures),
        parts.exposures @ linear.slope(whole),
        linear.var(whole - parts.exposures),
    )


def _holding_series_still(
    day: RiskDay, measure: Measure, book: str, by: str, top: int | None
) -> _Figures:
    """Alone, only a part's series move; without it, only the others do."""
    portfolio = day.portfolio.merged(day.tree.members[book_row(day, book)])
    components = components_of(day, portfolio, np.asarray, *measure.arguments)[0]
    holdings = Holdings(day, portfolio)
    exposures = (holdings.gradient if _revalues(day, measure) else holdings.exposures)[0]
    labels = split.series_labels(day, by)
    names = sorted(set(labels[(exposures != 0) | (components != 0)].tolist()))
    masks = np.array(names, str)[:, np.newaxis] == labels
    names, places = split.largest(names, masks @ components, top)
    masks = split.gathering(names, places) @ masks

    def var_when(moving: np.ndarray | None) -> float:
        return float(var_of(day, portfolio, np.asarray, *measure.arguments, moving=moving)[0])

    return _Figures(
        var_when(None),
        names,
        masks @ exposures,
        np.array([var_when(mask) for mask in masks]),
        masks @ components,
        np.array([var_when(~mask) for mask in masks]),
    )


def _revalues(day: RiskDay, measure: Measure) -> bool:
    """Full revaluation never sees the cash-flow map: its exposures are its own slopes."""
    options = day.settings.var.options_of(measure.method)
    if isinstance(options, MonteCarloOptions):
        return options.valuation == "full"
    return replays_history(day.settings, measure.method)


def _leaving_positions_out(
    day: RiskDay, measure: Measure, book: str, by: str, top: int | None
) -> _Figures:
    portfolio = split.portfolio_of_parts(day, book, by)
    components = allocate(day, portfolio, range(len(portfolio.groups)), *measure.arguments)
    names, places = split.largest(portfolio.groups, components, top)
    portfolio = split.regrouped(portfolio, names, places)

    def whole_each_and_without(by_part: FloatMatrix) -> FloatMatrix:
        whole = by_part.sum(axis=0, keepdims=True)
        return np.concatenate([whole, by_part, whole - by_part])

    figures = var_of(day, portfolio, whole_each_and_without, *measure.arguments)
    standalone, without = np.split(figures[1:], 2)
    components = np.bincount(places, components, len(names)).astype(float)
    return _Figures(float(figures[0]), names, portfolio.values, standalone, components, without)
