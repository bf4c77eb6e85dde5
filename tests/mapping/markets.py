"""Small markets and books, written out by hand."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from varflow.core.series import vertices
from varflow.datasets.dataset import Dataset
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS
from varflow.settings.project import Settings
from varflow.var.risk_day import RiskDay

TODAY = date(2024, 6, 28)


def after(days):
    return TODAY + timedelta(days=days)


def dataset_of(series, correlation=None, name="daily", day=TODAY):
    """``series`` maps a name to its level and sigma; ``correlation`` is in the same order."""
    levels, sigma = np.array(list(series.values()), float).T
    correlation = np.eye(len(sigma)) if correlation is None else np.array(correlation, float)
    variances, vectors = np.linalg.eigh(correlation)
    assert variances.min() > -1e-12
    root = (vectors * np.sqrt(variances.clip(0))).T * sigma
    order = np.argsort(list(series))
    return Dataset(day, name, 0.94, tuple(sorted(series)), levels[order], root[:, order])


def curve_of(currency, percent, daily_bp, slope=0.0):
    """Vertices to 30 years, whose rates all have the same volatility."""
    return {
        name: (percent + slope * years, years * daily_bp / 1e4)
        for name, years in vertices(currency, "gov")
        if years <= 30
    }


def world(rates_bp=6.0, same_market=0.9, across=0.2):
    """Two curves, two currencies, two equity indices and gold."""
    series = {
        **curve_of("USD", 4.0, rates_bp, slope=0.03),
        **curve_of("EUR", 2.5, rates_bp, slope=0.02),
        "EUR.XS": (1.1, 0.005),
        "GBP.XS": (1.3, 0.006),
        "USD.SE": (5000.0, 0.01),
        "EUR.SE": (4000.0, 0.012),
        "GLD.C00": (2300.0, 0.009),
    }
    market = np.array([name[:3] if name[4] in "RZ" else name for name in series])
    correlation = np.where(market == market[:, None], same_market, across)
    np.fill_diagonal(correlation, 1)
    return dataset_of(series, correlation)


def positions_of(rows):
    defaults = {"book": "desk", "currency": "USD", "file": "book.csv"}
    return pl.DataFrame(
        [{"id": f"T{line}", "line": line, **defaults, **row} for line, row in enumerate(rows, 2)],
        POSITIONS,
    )


def day_of(rows, dataset, history=None, **settings):
    return RiskDay(Trades(positions_of(rows)), dataset, Settings.model_validate(settings), history)


def exposures_of(day, book="firm"):
    amounts = day.exposures[day.tree.index[book]]
    return {
        name: amount for name, amount in zip(day.dataset.series, amounts, strict=True) if amount
    }
