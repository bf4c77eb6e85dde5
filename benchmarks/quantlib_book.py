"""The peer for bonds and swaps: QuantLib instruments on curves that can be moved and relinked."""

from statistics import NormalDist

import numpy as np
import polars as pl
import QuantLib as ql

from varflow.core.arrays import FloatMatrix, Floats
from varflow.datasets.dataset import Dataset
from varflow.market.market import Market

_NO_HOLIDAYS = ql.NullCalendar()
_BOND_DAYS = ql.ActualActual(ql.ActualActual.ISMA)
_FIXED_DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
_FLOATING_DAYS = ql.Actual360()
_BUMP = 1e-7


class QuantLibBook:
    """The dated trades of ``books.bonds_and_swaps``. Results are by trade, in the base currency."""

    def __init__(self, positions: pl.DataFrame, market: Market) -> None:
        self.market, self.size = market, len(positions)
        ql.Settings.instance().evaluationDate = self._today = ql.Date.from_date(market.date)
        self._curves: dict[tuple[str, str], _Curve] = {}
        for number, row in enumerate(positions.iter_rows(named=True)):
            key = row["currency"], "gov" if row["type"] == "bond" else "swap"
            if key not in self._curves:
                self._curves[key] = _Curve(market, *key)
            curve = self._curves[key]
            curve.numbers.append(number)
            curve.trades.append(
                self._bond(row, curve) if key[1] == "gov" else self._swap(row, curve)
            )

    def values(self, returns: Floats) -> Floats:
        values = np.empty(self.size)
        for curve in self._curves.values():
            values[curve.numbers] = curve.values(returns)
        return values

    def exposures(self) -> FloatMatrix:
        """Trades by series, from bumping each of the 14 key rates of a trade's own curve."""
        bumps = _BUMP * np.eye(len(self.market.series))
        exposures = np.zeros((self.size, len(bumps)))
        for curve in self._curves.values():
            values = curve.values(0 * bumps[0])
            for column in curve.vertices.columns:
                exposures[curve.numbers, column] = (curve.values(bumps[column]) - values) / _BUMP
            if curve.fx_column is not None:
                exposures[curve.numbers, curve.fx_column] = values
        return exposures

    def _bond(self, row: dict, curve: "_Curve") -> ql.Instrument:
        dates = self._schedule(row, row["frequency"])
        bond = ql.FixedRateBond(0, row["notional"], dates, [row["rate"] / 100], _BOND_DAYS)
        bond.setPricingEngine(curve.bond_engine)
        return bond

    def _swap(self, row: dict, curve: "_Curve") -> ql.Instrument:
        notional, dates = [row["notional"]], self._schedule(row, row["frequency2"])
        fixed = self._schedule(row, row["frequency"])
        received = ql.FixedRateLeg(fixed, _FIXED_DAYS, notional, [row["rate"] / 100])
        # Each trade has a fixing of its own, so its running period is a fixed coupon.
        start, end = dates.previousDate(self._today + 1), dates.nextDate(self._today + 1)
        paid = [ql.FixedRateCoupon(end, *notional, row["fixing"] / 100, _FLOATING_DAYS, start, end)]
        if end < dates.endDate():
            paid += ql.IborLeg(
                notional, dates.after(end), curve.index, _FLOATING_DAYS, ql.Unadjusted
            )
        swap = ql.Swap(paid, received)
        swap.setPricingEngine(curve.swap_engine)
        return swap

    @staticmethod
    def _schedule(row: dict, frequency: float) -> ql.Schedule:
        start, end = ql.Date.from_date(row["start"]), ql.Date.from_date(row["maturity"])
        period, rule = ql.Period(12 // int(frequency), ql.Months), ql.DateGeneration.Backward
        unadjusted = ql.Unadjusted, ql.Unadjusted
        return ql.Schedule(
            start, end, period, _NO_HOLIDAYS, *unadjusted, rule, ql.Date.isEndOfMonth(end)
        )


def key_rate_var(positions: pl.DataFrame, books: list[str], dataset: Dataset) -> list[float]:
    """Each book's 99% parametric VaR, from building its trades and bumping their key rates."""
    market = Market(dataset.date, "USD", dataset.series, dataset.levels)
    exposures, book_of = QuantLibBook(positions, market).exposures(), positions["book"].to_numpy()
    deviations = (dataset.root @ exposures[book_of == book].sum(axis=0) for book in books)
    return [NormalDist().inv_cdf(0.99) * np.linalg.norm(each) for each in deviations]


class _Curve:
    def __init__(self, market: Market, currency: str, name: str) -> None:
        self.vertices = market.curve(currency, name)
        self.fx_column = market.column.get(f"{currency}.XS")
        self.fx = 1.0 if self.fx_column is None else market.levels[self.fx_column]
        # Nodes on the days either side of each vertex make the two curves equal on every day.
        days = self.vertices.years * 365
        self._days = np.unique([0, *np.floor(days), *np.ceil(days), 40 * 365])
        self._dates = [ql.Date.from_date(market.date) + int(day) for day in self._days]
        self._handle = ql.RelinkableYieldTermStructureHandle()
        self.bond_engine = ql.DiscountingBondEngine(self._handle)
        self.swap_engine = ql.DiscountingSwapEngine(self._handle)
        self.index = ql.IborIndex(
            *(currency, ql.Period(3, ql.Months), 0, ql.USDCurrency(), _NO_HOLIDAYS),
            *(ql.Unadjusted, False, _FLOATING_DAYS, self._handle),
        )
        self.numbers: list[int] = []
        self.trades: list[ql.Instrument] = []

    def values(self, returns: Floats) -> Floats:
        rates = self.vertices.rates - returns[self.vertices.columns] / self.vertices.years
        zeros = np.interp(self._days / 365, self.vertices.years, rates).tolist()
        self._handle.linkTo(ql.ZeroCurve(self._dates, zeros, ql.Actual365Fixed()))
        fx = self.fx * (1.0 if self.fx_column is None else np.exp(returns[self.fx_column]))
        return fx * np.array([trade.NPV() for trade in self.trades])
