"""PV01 by vertex, deltas and greeks, from full revaluation under small moves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.books import FIRM
from varflow.core.series import SeriesKey
from varflow.pricing import held_numbers
from varflow.pricing.portfolio import Portfolio
from varflow.products.claims.levels import NONE
from varflow.var.risk_day import RiskDay, book_row

# Prices move by a hundredth of a percent, and rates and spreads by a basis point.
STEP = 1e-4
# A second difference this small beside the largest first one is rounding: the position is linear.
ROUNDING = 1e-9

MEASURES = ("pv01", "cs01", "fx_delta", "delta", "gamma", "rate_gamma", "vega", "theta")
SENSITIVITIES = pl.Schema(
    {
        "book": pl.String,
        "measure": pl.String,
        "currency": pl.String,
        "series": pl.String,
        "amount": pl.Float64,
    }
)

Sensitivity = tuple[str, str | None, str | None, float]


@dataclass(frozen=True)
class _Differences:
    """Central differences of a book's value, one for each move."""

    first: Floats
    second: Floats

    @classmethod
    def of(cls, portfolio: Portfolio, up: FloatMatrix, down: FloatMatrix) -> "_Differences":
        pnl = portfolio.revalue(np.vstack([np.zeros(up.shape[1]), up, down]))[0]
        # Options priced again without a move differ from their values by rounding.
        rise, fall = np.split(pnl[1:] - pnl[0], 2)
        first, second = (rise - fall) / 2, rise + fall
        noise = ROUNDING * np.abs(first).max()
        first = np.where(np.abs(first) > noise / 100, first, 0.0)
        return cls(first, np.where(np.abs(second) > noise, second, 0.0))


def sensitivities(day: RiskDay, book: str = FIRM) -> pl.DataFrame:
    """A book's sensitivities in the base currency. Those that are zero are left out.

    pv01 and cs01 are the gain when one zero rate or spread rises a basis point, and rate_gamma
    is the change in a currency's total pv01 when all its rates do. A delta is S ∂V/∂S, the
    holding that the book is equivalent to, and gamma is 1% of S² ∂²V/∂S². Vega is for a point of
    every implied volatility, and theta for a calendar day.
    """
    portfolio = day.portfolio.merged(day.tree.members[book_row(day, book)])
    keys = list(day.market.keys)
    rows = [
        *_by_series(portfolio, keys),
        *_held_spreads(day, portfolio),
        *_rate_gammas(portfolio, keys),
        ("vega", None, None, float(portfolio.vega[0])),
        ("theta", None, None, float(portfolio.theta[0])),
    ]
    rows.sort(key=lambda row: MEASURES.index(row[0]))
    return pl.DataFrame([(book, *row) for row in rows if row[-1]], SENSITIVITIES, orient="row")


def _by_series(portfolio: Portfolio, keys: list[SeriesKey]) -> list[Sensitivity]:
    levels = portfolio.market.levels
    up, down = (
        np.diag([_step(key, level, size) for key, level in zip(keys, levels, strict=True)])
        for size in (STEP, -STEP)
    )
    moves = _Differences.of(portfolio, up, down)
    rows: list[Sensitivity] = []
    for key, first, second in zip(keys, moves.first, moves.second, strict=True):
        if key.years or key.risk_class == "spread":
            rows.append(("pv01" if key.years else "cs01", key.currency, key.name, first))
        elif key.risk_class != "volatility":
            delta = "fx_delta" if key.risk_class == "fx" else "delta"
            rows.append((delta, key.currency, key.name, first / STEP))
            rows.append(("gamma", key.currency, key.name, 0.01 * second / STEP**2))
    return rows


def _held_spreads(day: RiskDay, portfolio: Portfolio) -> list[Sensitivity]:
    """The cs01 of the spreads that are numbers, by currency."""
    spreads = held_numbers.numbers(portfolio.netted, "spread")
    if not (is_held := spreads.is_held & (portfolio.group_of[spreads.trades] != NONE)).any():
        return []
    slopes = held_numbers.slopes(portfolio.netted, "spread")[is_held]
    held = pl.DataFrame([day.positions["currency"][spreads.trades[is_held]], pl.Series(slopes)])
    totals = held.group_by("currency").sum().sort("currency")
    return [("cs01", currency, None, STEP * slope) for currency, slope in totals.rows()]


def _rate_gammas(portfolio: Portfolio, keys: list[SeriesKey]) -> list[Sensitivity]:
    currencies = sorted({key.currency for key in keys if key.years})
    if not currencies:
        return []
    shifts = np.array(
        [
            [-STEP * (key.years or 0) * (key.currency == currency) for key in keys]
            for currency in currencies
        ]
    )
    gammas = _Differences.of(portfolio, shifts, -shifts).second
    return [
        ("rate_gamma", currency, None, gamma)
        for currency, gamma in zip(currencies, gammas, strict=True)
    ]


def _step(key: SeriesKey, level: float, size: float) -> float:
    """The return of a series that takes one step."""
    if key.years:
        return -size * key.years
    # A file may withhold a level; a position that needs it has failed before now.
    level = float(np.nan_to_num(level))
    if key.risk_class == "spread":
        points = 1e4 * size
        if key.returns == "absolute":
            return points
        return points / level if level else 0.0
    return size * level if key.returns == "absolute" else float(np.log1p(size))
