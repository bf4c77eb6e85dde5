"""Small markets, histories and books for the VaR tests."""

from datetime import date

import numpy as np
import polars as pl
from mapping.markets import positions_of, world

from varflow.core.series import series_key
from varflow.market.history import History
from varflow.market.returns import ReturnScale
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

LAST_DAY = date(2024, 6, 28)

LINEAR = [
    {"book": "rates/usd", "type": "bond", "notional": 5e6, "rate": 4.0, "maturity_tenor": "8Y"},
    {"book": "rates/usd", "type": "cashflow", "notional": -2e6, "maturity_tenor": "3Y"},
    {
        "book": "rates/eur",
        "type": "cashflow",
        "currency": "EUR",
        "notional": 3e6,
        "maturity_tenor": "5Y",
    },
    {"book": "equity", "type": "equity", "notional": 1e6},
    {"book": "equity", "type": "equity", "currency": "EUR", "notional": -4e5},
    {"book": "fx", "type": "cash", "currency": "GBP", "notional": -1e6},
]
_OPTION = {"type": "equity_option", "expiry_tenor": "2M", "strike": 5000.0, "volatility": 16.0}
STRADDLE = [
    {"book": "options", **_OPTION, "option": option, "quantity": -2000.0}
    for option in ("call", "put")
]


def history_of(returns, levels, settings=None, last=LAST_DAY):
    """``returns`` maps a series to its daily returns, and ``levels`` to its last level."""
    settings = settings or Settings()
    series = tuple(sorted(returns))
    moves = np.column_stack([returns[name] for name in series]).astype(float)
    later = np.nansum(moves, axis=0) - np.nancumsum(moves, axis=0)
    scale = ReturnScale.of([series_key(name, settings.declared) for name in series])
    path = scale.moved(np.array([levels[name] for name in series], float), -later)
    dates = np.busday_offset(np.datetime64(last), np.arange(1 - len(moves), 1))
    return History(dates, series, path, moves, np.zeros(moves.shape, bool), settings.declared)


def replayed_day(rows, returns, levels, **settings):
    chosen = Settings.model_validate(settings)
    history = history_of(returns, levels, chosen)
    return RiskDay.from_history(Trades(positions_of(rows)), history, chosen)


def normal_returns(days, seed=1):
    """Returns and levels for ``replayed_day``, with the covariance of ``world()``."""
    market = world()
    moves = np.random.default_rng(seed).standard_normal((days, len(market.root))) @ market.root
    return (
        dict(zip(market.series, moves.T.copy(), strict=True)),
        dict(zip(market.series, market.levels, strict=True)),
    )


def stock_day(pnl, **var):
    """A million in one index, whose past days would each give this P&L today."""
    rows = [{"type": "equity", "notional": 1e6}]
    return replayed_day(rows, {"USD.SE": np.log1p(np.asarray(pnl) / 1e6)}, {"USD.SE": 100}, var=var)


def figure(day, book="firm", **wanted):
    """The one row of results for a book and whatever else tells it apart."""
    return (
        compute_var(day, contributions=False)
        .results.filter(book=book, **wanted)
        .row(by_predicate=pl.lit(True), named=True)
    )


def components(day, book="firm", **wanted):
    rows = contributions_of(compute_var(day)).filter(book=book, **wanted)
    return dict(rows.select("series", "component").iter_rows())


def contributions_of(figures):
    """A row for each figure and series whose component is not zero."""
    rows, columns = np.nonzero(figures.components)
    return (
        figures.results[rows]
        .select("book", "method", "confidence", "horizon_days")
        .with_columns(
            series=pl.Series(figures.series).gather(columns),
            component=figures.components[rows, columns],
        )
    )


def noise(*shape, seed=1):
    return np.random.default_rng(seed).standard_normal(shape)
