"""Markets on future dates: today's forward prices, and random moves around them.

This is the model of "A detailed analysis of a simple credit exposure calculator" (RiskMetrics
Monitor, second quarter 1997): normal returns whose covariance grows with time, and drifts that make
each price's expectation its forward price.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import ceil

import numpy as np
import polars as pl

from varflow.analysis.measure import within
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.errors import InputError, nearest
from varflow.core.series import SeriesKey, fx_name, index_name
from varflow.datasets.dataset import Dataset
from varflow.datasets.ewma import build_dataset
from varflow.market.market import Curve, Market
from varflow.var.numerics.factorisation import factorise
from varflow.var.numerics.tail import tail_count
from varflow.var.risk_day import RiskDay

_WEEKDAYS_A_YEAR = 365.25 * 5 / 7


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
        levels = [self._forward(key, years) for key in market.keys]
        return replace(market, date=until, levels=np.array(levels), history=None)

    @cached_property
    def _factors(self) -> FloatMatrix:
        dataset = self._dataset()
        factors = factorise(dataset.root, "eigenvalue") / np.sqrt(dataset.horizon_days)
        for name, given in self.day.settings.credit.volatilities.items():
            yearly = given if isinstance(given, float) else self._implied(given)
            column = self._price_column(name, dataset)
            factors[:, column] *= (
                yearly / 100 / np.sqrt(_WEEKDAYS_A_YEAR) / np.linalg.norm(factors[:, column])
            )
        return factors

    def _dataset(self) -> Dataset:
        """The long run weighs every day of the datasets' window alike."""
        day, name = self.day, self.day.settings.credit.dataset
        if name != "long_run":
            return day.dataset_named(name) if name else day.dataset
        if day.history is None:
            raise InputError('[credit] dataset = "long_run" needs a project\'s history of returns.')
        equal = day.settings.datasets.model_copy(update={"daily_decay": 1.0})
        return build_dataset(
            day.history, "daily", day.settings.model_copy(update={"datasets": equal})
        )

    def _price_column(self, name: str, dataset: Dataset) -> int:
        column, key = self._column(name), self.day.market.key(name)
        if key.years or key.returns == "absolute" or not dataset.sigma[column]:
            raise InputError(
                f"[credit] volatilities: {name} is not a price that moves. Remove it, and choose a "
                f"`dataset` instead."
            )
        return column

    def _implied(self, name: str) -> float:
        level = float(self.day.market.levels[self._column(name)])
        if self.day.market.key(name).risk_class != "volatility" or not level > 0:
            raise InputError(
                f"[credit] volatilities: {name} is no implied volatility. Give it "
                f'kind = "volatility" under [series."{name}"], or give a number.'
            )
        return level

    def _column(self, name: str) -> int:
        market = self.day.market
        if name not in market.column:
            raise InputError(
                f"[credit] volatilities: {name} is not in the dataset of {market.date}. "
                f"{nearest(name, market.series)}"
            )
        return market.column[name]

    @cached_property
    def _daily_drifts(self) -> Floats:
        market, covariance = self.day.market, self._factors.T @ self._factors
        drifts = np.zeros(len(market.series))
        for column, key in enumerate(market.keys):
            if key.returns != "absolute":
                drifts[column] -= covariance[column, column] / 2
            fx = market.column.get(fx_name(key.currency))
            if fx is not None and key.risk_class in ("rates", "equity", "commodity"):
                drifts[column] -= covariance[column, fx]
        return drifts

    def _forward(self, key: SeriesKey, years: float) -> float:
        """Spreads and volatilities stay put, as does a price whose currency has no curve."""
        market = self.day.market
        level = float(market.levels[market.column[key.name]])
        if key.risk_class == "commodity":
            return self._forward_commodity(key, years, level)
        # A vertex that two curves share goes with the swap curve.
        own = map(market.curves.get, reversed(key.curves))
        curve = next(filter(None, own), None) if key.curves else self._curve(key.currency)
        if curve is None:
            return level
        if key.years is not None:
            return 100 * (_yield(curve, years + key.years) - _yield(curve, years)) / key.years
        if key.risk_class == "equity":
            return level * np.exp(_yield(curve, years) - self._dividends.get(key.name, 0) * years)
        if key.risk_class == "fx" and (base := self._curve(market.base)):
            return level * np.exp(_yield(base, years) - _yield(curve, years))
        return level

    def _forward_commodity(self, key: SeriesKey, years: float, level: float) -> float:
        """Today's futures price for the same delivery: linear between vertices, flat outside."""
        if key.months is None:
            return level
        months, prices = zip(*self._futures_curves[key.asset], strict=True)
        return float(np.interp(key.months + 12 * years, months, prices))

    def _curve(self, currency: str) -> Curve | None:
        """The curve on which derivatives are discounted."""
        market = self.day.market
        return market.curve(currency, "swap") or market.curve(currency, "gov")

    @cached_property
    def _futures_curves(self) -> dict[str, list[tuple[int, float]]]:
        curves: dict[str, list[tuple[int, float]]] = {}
        for key, level in zip(self.day.market.keys, self.day.market.levels, strict=True):
            if key.months is not None:
                curves.setdefault(key.asset, []).append((key.months, level))
        return curves

    @cached_property
    def _dividends(self) -> dict[str, float]:
        """Each equity series' yield: the median that the positions on it give. A total return
        swap's is not among them, as it receives the dividends."""
        given = self.day.positions.drop_nulls("dividend_yield").filter(
            pl.col("type") != "total_return_swap"
        )
        indices = {currency: index_name(currency) for currency in given["currency"].unique()}
        series = pl.coalesce("underlying", pl.col("currency").replace(indices))
        return dict(given.group_by(series).agg(pl.median("dividend_yield") / 100).iter_rows())


def _yield(curve: Curve, years: float) -> float:
    """The log of what 1 grows to."""
    return float(np.interp(years, curve.years, curve.rates)) * years
