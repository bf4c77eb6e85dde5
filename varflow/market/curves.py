"""Each curve's quotes to zero rates, or spreads, at its vertices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varflow.core import series
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.series import MONEY_MARKET, STANDARD_CURVES, CurveId, SeriesKey, vertices
from varflow.market.bootstrap import interpolated, neighbours, zero_rates
from varflow.market.dated_bootstrap import dated_zero_rates, is_dated
from varflow.market.grid import PLAIN, QuoteGrid, carried, last_rows

VERTEX_YEARS = np.array(series.VERTEX_YEARS)
_SHORT = len(MONEY_MARKET)
_ONE_DAY = 1 / 365


@dataclass(frozen=True)
class _Quotes:
    """Days by tenors. ``yields`` are in percent, and carried over gaps where not ``fresh``."""

    terms: Floats
    yields: FloatMatrix
    codes: Ints
    fresh: Bools

    def beside(self, other: "_Quotes") -> "_Quotes":
        return _Quotes(
            np.concatenate([self.terms, other.terms]),
            np.hstack([self.yields, other.yields]),
            np.hstack([self.codes, other.codes]),
            np.hstack([self.fresh, other.fresh]),
        )


def curve_tenors(keys: Sequence[SeriesKey]) -> dict[CurveId, list[SeriesKey]]:
    """The quoted tenors of each curve, shortest first. Shared ones alone make only the first."""
    yields = sorted((key for key in keys if key.curves), key=lambda key: (term_of(key), key.name))
    tenors: dict[CurveId, list[SeriesKey]] = {
        curve: [] for curve in sorted({key.curves[0] for key in yields})
    }
    for key in yields:
        for curve in tenors.keys() & key.curves:
            tenors[curve].append(key)
    return tenors


def term_of(key: SeriesKey) -> float:
    return max(key.term, _ONE_DAY)


def vertex_levels(grid: QuoteGrid, max_stale_days: int) -> dict[str, tuple[Floats, Bools]]:
    """Each vertex's continuous zero rate in percent, and the days on which it was quoted.

    A vertex between quoted tenors counts as quoted when either of them is.
    """
    found: dict[str, tuple[Floats, Bools]] = {}
    money_market: dict[str, _Quotes] = {}
    is_short: dict[str, Bools] = {}
    plain = grid.conventions.index(PLAIN)
    for (currency, curve), tenors in curve_tenors(grid.keys).items():
        quotes = _carried_quotes(grid, tenors, max_stale_days)
        # The swap curve starts from the money-market vertices that the government curve settled.
        settled = money_market.get(currency) if curve == "swap" else None
        is_own = np.zeros(len(grid.dates), bool)
        if settled:
            # Where those are all that it has, dated ones are solved with the swaps beyond them.
            dated = np.array([is_dated(each, False) for each in grid.conventions])[quotes.codes]
            is_own = is_short[currency] & (dated & ~np.isnan(quotes.yields)).any(axis=1)
            settled.yields[is_own] = np.nan
        nodes, is_named = (
            settled.beside(quotes) if settled else quotes,
            curve not in STANDARD_CURVES,
        )
        zeros, fresh, is_joint = _solve(nodes, grid, is_named)
        # Rates that are solved together are kept together, or a quoted swap would not reprice.
        is_new = fresh | (is_joint & fresh.any(axis=1))[:, np.newaxis]
        held = carried(np.where(is_new, zeros, np.nan), max_stale_days)
        spanned = _spanned(quotes)
        levels = np.where(spanned, np.where(np.isnan(held), zeros, held), np.nan)
        if curve == "gov":
            is_short[currency] = np.asarray(np.isnan(zeros[:, _SHORT:]).all(axis=1))
            money_market[currency] = _Quotes(
                VERTEX_YEARS[:_SHORT],
                zeros[:, :_SHORT],
                np.full((len(zeros), _SHORT), plain),
                fresh[:, :_SHORT],
            )
        for index, (name, _) in enumerate(vertices(currency, curve)):
            level, quoted = levels[:, index], fresh[:, index]
            if name in found:
                taken = ~np.isnan(found[name][0]) & ~is_own
                level = np.where(taken, found[name][0], level)
                quoted = np.where(taken, found[name][1], quoted)
            found[name] = level, quoted
    return found


def _carried_quotes(grid: QuoteGrid, tenors: list[SeriesKey], max_stale_days: int) -> _Quotes:
    columns = [grid.column[key.name] for key in tenors]
    values = grid.values[:, columns]
    return _Quotes(
        np.array([term_of(key) for key in tenors]),
        carried(values, max_stale_days),
        np.take_along_axis(grid.codes[:, columns], last_rows(values), axis=0).astype(np.int64),
        ~np.isnan(values),
    )


def _spanned(quotes: _Quotes) -> Bools:
    terms = np.where(np.isnan(quotes.yields), np.nan, quotes.terms)
    shortest = np.fmin.reduce(terms, axis=1, keepdims=True)
    longest = np.fmax.reduce(terms, axis=1, keepdims=True)
    return (shortest <= VERTEX_YEARS) & (longest >= VERTEX_YEARS)


def _solve(quotes: _Quotes, grid: QuoteGrid, is_named: bool) -> tuple[FloatMatrix, Bools, Bools]:
    """Days by vertices: zero rates in percent, and whether they rest on the day's own quotes. Then
    the days on which they were solved together, from dated instruments."""
    is_joint = np.zeros(len(quotes.yields), bool)
    zeros = np.full((len(quotes.yields), len(VERTEX_YEARS)), np.nan)
    fresh = np.zeros(zeros.shape, bool)
    layouts = np.where(np.isnan(quotes.yields), -1, quotes.codes)
    days_by_layout = defaultdict(list)
    changes = np.flatnonzero((layouts[1:] != layouts[:-1]).any(axis=1)) + 1
    for run in np.split(np.arange(len(layouts)), changes):
        days_by_layout[tuple(layouts[run[0]].tolist())].append(run)
    for layout, runs in days_by_layout.items():
        nodes = _nodes(quotes.terms, np.array(layout) >= 0)
        if not len(nodes):
            continue
        days, terms = np.concatenate(runs), quotes.terms[nodes]
        kinds = [grid.conventions[layout[node]] for node in nodes]
        yields = np.ascontiguousarray(quotes.yields[np.ix_(days, nodes)].T)
        rates = yields / 100
        solved = zero_rates(terms, kinds, rates)
        inside = np.flatnonzero((terms[0] <= VERTEX_YEARS) & (terms[-1] >= VERTEX_YEARS))
        dated = [kind if is_dated(kind, is_named) else None for kind in kinds]
        if any(dated):
            today, is_joint[days] = grid.dates[days].astype(np.int64), True
            solved = dated_zero_rates(today, terms, dated, rates, solved, VERTEX_YEARS[inside])
        # A continuous zero rate is stored as it was quoted, to the last bit.
        in_percent = np.where(solved == rates, yields, solved * 100)
        below, above = neighbours(terms, VERTEX_YEARS[inside])
        quoted = quotes.fresh[np.ix_(days, nodes)]
        zeros[np.ix_(days, inside)] = interpolated(terms, in_percent, VERTEX_YEARS[inside]).T
        fresh[np.ix_(days, inside)] = quoted[:, below] | quoted[:, above]
    return zeros, fresh & ~np.isnan(zeros), is_joint


def _nodes(terms: Floats, available: Bools) -> Ints:
    """The tenors to solve for, shortest first: those at a vertex, or next to an unquoted one.

    Valuation interpolates between vertices. Leaving out a 6-year quote between quoted 5 and
    7-year ones is therefore what makes the 7-year bond reprice to par.
    """
    candidates = np.flatnonzero(available)
    distinct, first = np.unique(terms[candidates], return_index=True)
    if not len(distinct):
        return candidates
    inside = VERTEX_YEARS[(distinct[0] <= VERTEX_YEARS) & (distinct[-1] >= VERTEX_YEARS)]
    return candidates[first[np.union1d(*neighbours(distinct, inside))]]
