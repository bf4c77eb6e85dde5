"""A small firm in a simulated market, and plain formulas to check analyses against."""

from datetime import date
from functools import cache
from statistics import NormalDist

import numpy as np

from varflow.analysis.measure import Measure
from varflow.core.series import series_key, vertices
from varflow.datasets.dataset import Dataset
from varflow.market.history import History
from varflow.market.returns import ReturnScale
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.settings.sources import PositionsSource
from varflow.sources.positions.read import read_positions
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

DAY = date(2024, 6, 28)
Z99 = NormalDist().inv_cdf(0.99)
PARAMETRIC = Measure("parametric", 0.99, 1)
METHODS = ["parametric", "historical", "filtered", "delta_gamma", "monte_carlo", "pca"]
SETTINGS = {
    "series": {"BBB.SP": {"kind": "spread"}},
    "var": {"confidence": [0.99], "monte_carlo": {"scenarios": 512}},
}

HEADER = (
    "id,book,type,currency,notional,maturity,rate,fixing,spread,currency2,notional2,underlying,"
    "expiry,option,strike,volatility\n"
)
TRADES = """\
note,rates/usd,bond,USD,10000000,2032-02-15,4.0,,,,,,,,,
payer,rates/usd,swap,USD,-6000000,2029-09-15,4.1,4.3,,,,,,,,
corporate,rates/usd,bond,USD,3000000,2028-03-01,5.5,,BBB.SP,,,,,,,
bund,rates/eur,bond,EUR,5000000,2030-08-15,2.5,,,,,,,,,
desk-cash,rates,cash,GBP,400000,,,,,,,,,,,
forward,fx,fx_forward,EUR,-2000000,2025-03-20,,,,USD,2170000,,,,,
sterling,fx,cash,GBP,1500000,,,,,,,,,,,
stocks,equity/cash,equity,USD,2000000,,,,,,,,,,,
dax,equity/cash,equity,EUR,-700000,,,,,,,,,,,
calls,equity/options,equity_option,USD,-1500000,,,,,,,,2024-12-20,call,5100,18
gold,metals,commodity,USD,900000,,,,,,,GLD.C00,,,,
"""


def positions(rows, header=HEADER):
    content = (header + rows).encode()
    return read_positions(content, "trades.csv", PositionsSource(path="trades.csv")).positions


@cache
def history():
    """Three common factors and noise of each series' own, ending at round levels."""
    last = {"BBB.SP": 120.0, "EUR.SE": 18000.0, "EUR.XS": 1.07, "GBP.XS": 1.26}
    last |= {"GLD.C00": 2300.0, "USD.SE": 5000.0}
    for currency, curve, level in (("USD", "swap", 4.3), ("USD", "gov", 4.0), ("EUR", "gov", 2.5)):
        last |= {name: level + years / 50 for name, years in vertices(currency, curve)}
    series, declared = tuple(sorted(last)), Settings(**SETTINGS).declared
    infos = [series_key(name, declared) for name in series]
    size = [0.0005 * i.years if i.years else 2.0 if i.name == "BBB.SP" else 0.007 for i in infos]
    random = np.random.default_rng(8)
    loadings = random.normal(size=(3, len(series))) * 0.3 + [[0.7], [0.0], [0.0]]
    days = 420
    draws = random.normal(size=(days, 3)) @ loadings + 0.5 * random.normal(size=(days, len(series)))
    returns = draws * size
    still_to_come = returns.sum(axis=0) - returns.cumsum(axis=0)
    levels = ReturnScale.of(infos).moved(np.array([last[name] for name in series]), -still_to_come)
    dates = np.busday_offset(DAY, np.arange(1 - days, 1))
    return History(dates, series, levels, returns, np.zeros(returns.shape, bool), declared)


def day_of(held=None, on=DAY, **var):
    settings = Settings(**SETTINGS | {"var": SETTINGS["var"] | var})
    held = positions(TRADES) if held is None else held
    return RiskDay.from_history(Trades(held), history().up_to(on), settings)


def var_by_a_real_run(held, method="parametric", book="firm"):
    results = compute_var(day_of(held, methods=[method]), contributions=False).results
    return results.filter(book=book)["var"].item()


def day_with(sigma, correlation, books, on=DAY):
    """Exposures given by book and series, under a stated covariance."""
    series = tuple(sigma)
    assert list(series) == sorted(series)
    values, vectors = np.linalg.eigh(np.array(correlation, float))
    root = (vectors * np.sqrt(values.clip(0))).T * list(sigma.values())
    rows = "".join(
        f"{book} {name},{book},exposure,USD,{amount!r},{name}\n"
        for book, amounts in books.items()
        for name, amount in amounts.items()
    )
    held = positions(rows, "id,book,type,currency,notional,underlying\n")
    return RiskDay(Trades(held), Dataset(on, "daily", 0.94, series, np.ones(len(series)), root))


def plain_var(exposures, covariance):
    return Z99 * float(np.sqrt(exposures @ covariance @ exposures))


def by_name(frame, column, key="part"):
    return dict(zip(frame[key], frame[column], strict=True))
