"""Risks that are in the VaR only as another series' moves: the last on a curve, or a proxy."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from varflow.analysis.not_in_var.gaps import DEVIATIONS, Gap, Kind
from varflow.core.arrays import Bools, Floats, Ints
from varflow.datasets import ewma
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse
from varflow.products.claims.levels import NONE, SLACK_DAYS
from varflow.var.risk_day import RiskDay

# In standard deviations of the last vertex: how far the forward rate beyond it strays from it.
_FORWARD_STRAYS = 1.4
# A price g years past the last contract strays from it by 1 - exp(-this × √g) of its deviation.
_PRICE_STRAYS = 0.8
_PROXY_CORRELATION = 0.8
# A series counts as borrowed if more than this share of the datasets' window is.
_MOST_BORROWED = 0.1

# Claims, the column of the series that each one follows, and its exposure to what that misses.
_Beyond = tuple[Ints, Ints, Floats]


def extrapolation(day: RiskDay) -> Iterator[Gap]:
    netted = day.portfolio.netted
    claims = netted.claims
    found = [*_beyond_curves(claims), _beyond_contracts(claims)]
    rows, columns, exposures = map(np.concatenate, zip(*found, strict=True))
    through_levels = netted.level_exposures(lambda level: _FORWARD_STRAYS * level.beyond)
    if len(rows) or through_levels.nnz:
        is_beyond = np.bincount(rows, minlength=len(claims)) > 0
        slopes = sparse.csr_array((exposures, (rows, columns)), (len(claims), len(day.series)))
        detail = (
            "What lies beyond the last vertex or contract moves as that does. Estimate: it also "
            "strays from that, by more the further out it lies."
        )
        yield _gap(day, "extrapolation", detail, is_beyond, slopes, through_levels)


def proxies(day: RiskDay) -> Iterator[Gap]:
    if not (is_borrowed := _borrowed_series(day)).any():
        return
    netted = day.portfolio.netted
    scale = sparse.diags_array(is_borrowed * np.sqrt(2 * (1 - _PROXY_CORRELATION)))
    slopes = (netted.claims.slopes @ scale).tocsr()
    detail = (
        f"A series takes its moves from its proxy or backfill. Estimate: its own would have a "
        f"correlation of {_PROXY_CORRELATION} with those."
    )
    through_levels = netted.level_exposures(lambda level: 1.0) @ scale
    yield _gap(day, "proxy", detail, abs(slopes).sum(axis=1) > 0, slopes, through_levels)


def _gap(
    day: RiskDay, kind: Kind, detail: str, of_claims: Bools, slopes: Sparse, through_levels: Sparse
) -> Gap:
    """``slopes`` are claims by series, and ``through_levels`` trades by series."""
    netted, dataset = day.portfolio.netted, day.dataset
    is_hit = abs(netted.equivalent) @ of_claims.astype(float) + abs(through_levels).sum(axis=1) > 0
    moves = sparse.diags_array(DEVIATIONS * dataset.sigma / np.sqrt(dataset.horizon_days))
    losses = (netted.equivalent.times(slopes) + through_levels) @ moves
    return Gap(kind, detail, is_hit & netted.is_sound, losses.tocsr())


def _beyond_curves(claims: Claims) -> Iterator[_Beyond]:
    for curve, own, days, power, _ in claims.discounts:
        last = curve.years[-1]
        late = np.flatnonzero(days > 365 * last + SLACK_DAYS)
        exposures = power * claims.values[own[late]] * (days[late] / 365 - last) / last
        yield own[late], np.full(len(late), curve.columns[-1]), _FORWARD_STRAYS * exposures
    for curve in claims.market.spread_curves.values() if claims.spread_loadings else ():
        last, (columns, loadings) = curve.years[-1], claims.spread_loadings[0]
        is_on = claims.by_discounter("spread_curve").astype(bool)[claims.discounters]
        is_on &= columns == curve.columns[-1]
        late = np.flatnonzero(is_on & (claims.days > 365 * last + SLACK_DAYS))
        exposures = (claims.values * loadings)[late] * (1 - last / claims.years[late])
        yield late, columns[late], _FORWARD_STRAYS * exposures


def _beyond_contracts(claims: Claims) -> _Beyond:
    moving = np.flatnonzero((claims.series != NONE) & (claims.days > SLACK_DAYS))
    columns, keys = claims.series[moving], claims.market.keys
    ends = np.full(len(keys), np.inf)
    for column in np.unique(columns):
        if (key := keys[column]).months is not None:
            ends[column] = max(each.months or 0 for each in keys if each.asset == key.asset) / 12
        elif key.risk_class == "commodity":
            ends[column] = 0.0
    gaps = claims.years[moving] - ends[columns]
    late = np.flatnonzero(gaps > SLACK_DAYS / 365)
    shares = -np.expm1(-_PRICE_STRAYS * np.sqrt(gaps[late]))
    return moving[late], columns[late], claims.scales[moving[late]] * shares


def _borrowed_series(day: RiskDay) -> Bools:
    """Those whose quotes have given way to a proxy, or whose returns are much of them another's."""
    settings, history = day.settings, day.history
    is_borrowed = np.zeros(len(day.series), bool)
    for name, given in settings.series.items():
        if history is None or not given.stand_in or name not in day.dataset.column:
            continue
        cells = slice(-ewma.days_needed(settings), None), history.column[name]
        is_unquoted = history.filled[cells] | np.isnan(history.levels[cells])
        is_others = is_unquoted & (np.nan_to_num(history.returns[cells]) != 0)
        since_last_quote = np.logical_and.accumulate(is_unquoted[::-1])[::-1]
        has_given_way = (is_others & since_last_quote).any()
        is_borrowed[day.dataset.column[name]] = has_given_way or is_others.mean() > _MOST_BORROWED
    return is_borrowed
