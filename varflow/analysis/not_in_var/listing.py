"""The rows of `risks_not_in_var`: each kind of gap, for every book that has it."""

from collections.abc import Iterator
from typing import get_args

import numpy as np
import polars as pl
from scipy import sparse

from varflow.analysis.not_in_var import borrowed_moves, gaps
from varflow.analysis.not_in_var.gaps import DEVIATIONS, Gap, Kind
from varflow.core.arrays import Floats
from varflow.core.books import BookTree
from varflow.core.grouping import run_bounds
from varflow.mapping.exposures import exact_exposures
from varflow.var.risk_day import RiskDay

NOT_IN_VAR = pl.Schema(
    {
        "book": pl.String,
        "kind": pl.String,
        "trades": pl.Int64,
        "exposure": pl.Float64,
        "estimate": pl.Float64,
        "largest": pl.String,
        "detail": pl.String,
    }
)
MOST_MAP_ERROR = 0.1

_FINDERS = (
    gaps.spreads,
    gaps.volatilities,
    gaps.stocks,
    gaps.curves_standing_in,
    borrowed_moves.extrapolation,
    borrowed_moves.proxies,
    gaps.unvalued,
)

Row = tuple[str, str, int, float, float, str, str]


def risks_not_in_var(day: RiskDay) -> pl.DataFrame:
    """``exposure`` is the gross notional of the ``trades``, of which ``largest`` names one.

    ``estimate`` is a one-day 99% loss under the assumption in ``detail``. A book with no figures
    lists only what is unvalued.
    """
    found = [gap for find in _FINDERS for gap in find(day) if gap.is_hit.any()]
    errors = _map_errors(day)
    if not found and not errors:
        return NOT_IN_VAR.to_frame()
    tree, sizes = BookTree.over(day.portfolio.groups), day.trades.gross_notionals(day.market)
    rows = [
        row
        for gap in found
        for row in _by_book(day, tree, sizes, gap)
        if gap.kind == "unvalued" or row[0] not in day.failures
    ]
    if errors:
        has_flows = np.zeros(len(day.portfolio.netted.claims))
        for discount in day.portfolio.netted.claims.discounts:
            has_flows[discount.claims[discount.days > 0]] = 1
        mapped = Gap("map", "", abs(day.portfolio.netted.equivalent) @ has_flows > 0)
        rows += [
            (book, kind, trades, exposure, errors[book][0], largest, errors[book][1])
            for book, kind, trades, exposure, _, largest, _ in _by_book(day, tree, sizes, mapped)
            if book in errors
        ]
    rows.sort(key=lambda row: (tree.index[row[0]], get_args(Kind).index(row[1])))
    return pl.DataFrame(rows, NOT_IN_VAR, orient="row").fill_nan(None)


def _by_book(day: RiskDay, tree: BookTree, sizes: Floats, gap: Gap) -> Iterator[Row]:
    trades = np.flatnonzero(gap.is_hit)
    trades = trades[np.argsort(-sizes[trades], kind="stable")]
    leaves, count = day.trades.books.codes[trades], len(day.portfolio.groups)
    firsts = np.full(count, len(trades))
    firsts[leaves[::-1]] = np.arange(len(trades))[::-1]
    totals = tree.add_up(
        np.column_stack([np.bincount(leaves, each, count) for each in (None, sizes[trades])])
    )
    estimates = np.full(len(tree.books), np.nan)
    if gap.losses is not None:
        members = np.concatenate(tree.members)
        bounds = run_bounds(np.array([len(each) for each in tree.members]))
        holds = sparse.csr_array((np.ones(len(members)), members, bounds), (len(tree.books), count))
        owns = sparse.csr_array((np.ones(len(trades)), (leaves, trades)), (count, len(sizes)))
        estimates = np.sqrt((holds @ (owns @ gap.losses)).power(2).sum(axis=1))
    for row in np.flatnonzero(totals[:, 0]):
        largest = day.positions["id"][int(trades[firsts[tree.members[row]].min()])]
        number, exposure = totals[row]
        yield tree.books[row], gap.kind, int(number), exposure, estimates[row], largest, gap.detail


def _map_errors(day: RiskDay) -> dict[str, tuple[float, str]]:
    """By book: how far the map takes parametric VaR from that of exact sensitivities, if far."""
    var, dataset = day.settings.var, day.dataset
    if (var.mapping, var.short_flows) == ("rates", "scaled") or not day.portfolio.flows:
        return {}
    mapped, exact = (
        DEVIATIONS * np.linalg.norm(each @ dataset.root.T, axis=1) / np.sqrt(dataset.horizon_days)
        for each in (day.exposures, day.add_up(exact_exposures(day.portfolio)))
    )
    return {
        day.books[row]: (
            abs(exact[row] - mapped[row]),
            f"The {var.mapping} map gives a one-day 99% parametric VaR of {mapped[row]:,.0f}, and "
            f"exact sensitivities give {exact[row]:,.0f}. Estimate: the difference.",
        )
        for row in np.flatnonzero(np.abs(mapped - exact) > MOST_MAP_ERROR * exact)
    }
