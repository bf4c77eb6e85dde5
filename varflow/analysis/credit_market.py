"""Markets on future dates: today's forward prices, and random moves around them.

This is the model of "A detailed analysis of a simple credit exposure calculator" (RiskMetrics
Monitor, second quarter 1997): normal returns whose covariance grows with time, and drifts that make
each price's expectation its forward price.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import ceil

import numpy as np
import polars as pl

from varflow.analysis.measure import within
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.series import SeriesInfo, fx_name
from varflow.market.market import Curve, Market
from varflow.var.numerics.factorisation import factorise
from varflow.var.numerics.tail import tail_count
from varflow.var.risk_day import RiskDay

_COMMODITY_VERTEX = re.compile(r"(.+)\.C(\d\d)")


@dataclass(frozen=True)
class Simulation:
    day: RiskDay

    def positions_of(self, book: str) -> pl.DataFrame:
        """Those of a book and of the books under it that have been traded by today."""
        is_traded = (pl.col("trade_date") <= self.day.dataset.date).fill_null(True)
        return self.day.positions.filter(within(book), is_traded)

    def tail(self) -> int:
        """The rank, from the far end, of the path that lies at the confidence under [credit]."""
        settings = self.day.settings.credit
        return ceil(
            tail_count(settings.paths, settings.confidence, "Raise `paths` under [credit].")
        )

    def business_days(self, until: date) -> int:
        """The weekdays after today, up to and including this date."""
        tomorrow, stop = np.array([self.day.dataset.date, until], "datetime64[D]") + 1
        return int(np.busday_count(tomorrow, stop))

    def daily_moves(self, stream: int = 0) -> FloatMatrix:
        """Paths by series: normal returns with one day's covariance, independent of other streams.

        Paths come in opposite pairs, and are rescaled to have exactly that covariance, which takes
        most of the sampling error out of an expected exposure.
        """
        settings, width = self.day.settings.credit, len(self._factors)
        generator = np.random.default_rng(
            [settings.seed, self.day.dataset.date.toordinal(), stream]
        )
        draws = generator.standard_normal((width, settings.paths // 2))
        if draws.shape[1] >= 2 * width:
            draws[:] = np.linalg.solve(np.linalg.cholesky(draws @ draws.T / draws.shape[1]), draws)
        moves = draws.T @ self._factors
        return np.vstack([moves, -moves])

    def drifts(self, business_days: int) -> Floats:
        """The mean return, from the forward market, that makes its prices the expected ones.

        That is −σ²/2 for a log price, less its covariance with the exchange rate that turns it
        into the base currency. A vertex is the price of a zero-coupon bond.
        """
        return self._daily_drifts * business_days

    def forward_market(self, until: date) -> Market:
        """The market of that date if every forward price of today came true."""
        market = self.day.market
        if until == market.date:
            return market
        years = (until - market.date).days / 365
        levels = [self._forward(market.info(name), years) for name in market.series]
        return replace(market, date=until, levels=np.array(levels), history=None)

    @cached_property
    def _factors(self) -> FloatMatrix:
        dataset = self.day.dataset
        return factorise(dataset.root, "eigenvalue") / np.sqrt(dataset.horizon_days)

    @cached_property
    def _daily_drifts(self) -> Floats:
        market, covariance = self.day.market, self._factors.T @ self._factors
        drifts = np.zeros(len(market.series))
        for column, info in enumerate(map(market.info, market.series)):
            if info.returns != "absolute":
                drifts[column] -= covariance[column, column] / 2
            fx = market.column.get(fx_name(info.currency))
            if fx is not None and info.risk_class in ("rates", "equity", "commodity"):
                drifts[column] -= covariance[column, fx]
        return drifts

    def _forward(self, info: SeriesInfo, years: float) -> float:
        """Spreads and volatilities stay put, as does a price whose currency has no curve."""
        market = self.day.market
        level = float(market.levels[market.column[info.name]])
        if info.risk_class == "commodity":
            return self._forward_commodity(info.name, years, level)
        is_government = info.years is not None and info.name[4] == "Z"
        curve = market.curve(info.currency, "gov") if is_government else self._curve(info.currency)
        if curve is None:
            return level
        if info.years is not None:
            return 100 * (_yield(curve, years + info.years) - _yield(curve, years)) / info.years
        if info.risk_class == "equity":
            return level * np.exp(_yield(curve, years) - self._dividends.get(info.name, 0) * years)
        if info.risk_class == "fx" and (base := self._curve(market.base)):
            return level * np.exp(_yield(base, years) - _yield(curve, years))
        return level

    def _forward_commodity(self, name: str, years: float, level: float) -> float:
        """Today's futures price for the same delivery: linear between vertices, flat outside."""
        own = _COMMODITY_VERTEX.fullmatch(name)
        if own is None:
            return level
        months, prices = zip(*self._futures_curves[own[1]], strict=True)
        return float(np.interp(int(own[2]) + 12 * years, months, prices))

    def _curve(self, currency: str) -> Curve | None:
        """The curve on which derivatives are discounted."""
        market = self.day.market
        return market.curve(currency, "swap") or market.curve(currency, "gov")

    @cached_property
    def _futures_curves(self) -> dict[str, list[tuple[int, float]]]:
        curves: dict[str, list[tuple[int, float]]] = {}
        for name, level in zip(self.day.market.series, self.day.market.levels, strict=True):
            if vertex := _COMMODITY_VERTEX.fullmatch(name):
                curves.setdefault(vertex[1], []).append((int(vertex[2]), level))
        return curves

    @cached_property
    def _dividends(self) -> dict[str, float]:
        """Each equity series' yield: the median that the positions on it give."""
        series = pl.coalesce("underlying", pl.col("currency") + ".SE")
        given = self.day.positions.drop_nulls("dividend_yield")
        return dict(given.group_by(series).agg(pl.median("dividend_yield") / 100).iter_rows())


def _yield(curve: Curve, years: float) -> float:
    """The log of what 1 grows to."""
    return float(np.interp(years, curve.years, curve.rates)) * years
