"""Where products write down what they hold on one date, and what stops them being valued."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from varflow.conventions.dates import day_number
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.coded import Coded
from varflow.core.series import CurveName
from varflow.market.market import Market
from varflow.products.claims.discounters import (
    Discounter,
    Substitute,
    Wanted,
    curves_looked_for,
    find_discounter,
    has_stopped,
    stand_in,
)
from varflow.products.claims.formula import Formula
from varflow.products.claims.levels import NONE
from varflow.products.claims.market_data import MissingData, find_series
from varflow.products.claims.value import Component, Value
from varflow.products.claims.volatilities import OptionTerms
from varflow.products.terms.rows import Rows

# A flow's number is its discounter's, then its days from today in this many bits: 700 years.
DAY_BITS = 18


@dataclass(frozen=True)
class LinkedClaims:
    """Claims paid in ``days`` that are scaled by the move in ``series``, shrunk by an ``income``
    rate, or grown on the ``projection`` discounter's curve from ``starts``. Days are from today."""

    discounters: Ints
    days: Ints
    series: Ints | int = NONE
    income: Floats | float = 0.0
    projection: Ints | int = NONE
    starts: Ints | int = 0


@dataclass(frozen=True)
class Bundles:
    """Bundle ``i`` sums the claims ``bounds[i]:bounds[i + 1]``, which share a discounter."""

    bounds: Ints
    claims: Component


@dataclass(frozen=True)
class ForwardContract:
    """To buy ``sizes`` of ``underlying`` for ``strikes`` times as much of ``numeraire``.

    Each field is by contract. The forward price is the underlying's value over the numeraire's.
    """

    trades: Ints
    sizes: Floats
    underlying: Value
    numeraire: Value
    strikes: Floats


@dataclass(frozen=True)
class OwnRisk:
    """Stocks that move as their index alone. ``values`` are in the base currency.

    Those with the same one of ``names`` are one stock. ``deviations`` are of a day's return beyond
    the index's, and NaN where the stock has no series to measure that on.
    """

    trades: Ints
    values: Floats
    names: Coded
    deviations: Floats


@dataclass(frozen=True)
class StandIn:
    """Trades that are valued on another curve than the one they ask for, in this currency."""

    trades: Ints
    currency: str
    how: Substitute


@dataclass(frozen=True)
class Origin:
    """The last day whose floating rates are known, and its market if that should supply them."""

    day: date
    market: Market | None = None


@dataclass
class ClaimSheet:
    """The claims that ``size`` trades hold on the market's date, unpriced.

    Products treat every row alike; those that are over or have failed are dropped later. A day is a
    count from 1970, an amount is in its own currency, and a discounter is its number in the list.
    With an ``origin``, the market is a later one in a simulation that started there.
    """

    market: Market
    size: int
    origin: Origin | None = None

    discounters: list[Discounter] = field(default_factory=list)
    linked: list[LinkedClaims] = field(default_factory=list)
    bundles: list[Bundles] = field(default_factory=list)
    held: list[Value] = field(default_factory=list)
    futures: list[ForwardContract] = field(default_factory=list)
    options: list[tuple[ForwardContract, OptionTerms]] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    # What a simulation pays beyond ``held``, with the trades as its rows. It is no part of a value.
    due: list[Value] = field(default_factory=list)
    failures: list[tuple[Ints, str]] = field(default_factory=list)
    warnings: list[tuple[Ints, Caveat]] = field(default_factory=list)
    # Terms that were worked out from this market: the trades, the column and its values.
    fitted: list[tuple[Ints, str, Floats]] = field(default_factory=list)
    own_risks: list[OwnRisk] = field(default_factory=list)
    stand_ins: list[StandIn] = field(default_factory=list)
    # Series that would have been used if they were there.
    looked_for: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.today = day_number(self.market.date)
        self.fixed_until = (
            min(self.today, day_number(self.origin.day)) if self.origin else self.today
        )
        self.fixing_market = (self.origin and self.origin.market) or self.market
        self.is_over = np.ones(self.size, bool)
        # By trade: a constant spread as a fraction, or the value from which to imply one.
        self.spreads = np.zeros(self.size)
        self.is_priced = np.zeros(self.size, bool)
        self.market_values = np.zeros(self.size)
        self._discounter_numbers: dict[tuple, int] = {}
        self._named: list[Ints] = []
        self._found: dict[Wanted, tuple[int, str | None]] = {}

    def runs_until(self, rows: Rows, last_days: Ints | None) -> None:
        """Every product says when its rows end: None for never."""
        self.is_over[rows.trades if last_days is None else rows.trades[last_days > self.today]] = 0

    def hold(self, rows: Rows, value: Value) -> None:
        """Add row ``i`` of the value to what the trade of row ``i`` holds."""
        self.held.append(value.added_to(rows.trades))

    def fail(self, rows: Rows, which: Bools, reason: str) -> None:
        if which.any():
            self.failures.append((rows.trades[which], reason))

    def warn(self, rows: Rows, which: Bools, warning: Caveat) -> None:
        if which.any():
            self.warnings.append((rows.trades[which], warning))

    def priced_at(self, rows: Rows, discounters: Ints, values: Floats) -> None:
        """Discount these rows at the spread that gives them these values, in their currency."""
        self.is_priced[rows.trades] = True
        np.add.at(self.market_values, rows.trades, values * self.fx(discounters))

    def fx(self, discounters: Ints) -> Floats:
        """The base currency for one unit of each discounter's currency."""
        return np.array([discounter.fx for discounter in self.discounters])[discounters]

    def spot(self, rows: Rows, currencies: Coded) -> Ints:
        """The discounter of each row for amounts that are not discounted."""
        return self._discounters(rows, currencies, list(map(Wanted, currencies.values)))

    def discounting(
        self,
        rows: Rows,
        default: CurveName,
        currency: str = "currency",
        any_curve: bool = False,
        is_real: bool = False,
    ) -> Ints:
        """The discounter of each row, from its currency, curve and spread.

        ``any_curve`` is for a product whose own rates are not the curve's, so that it does not
        matter if the currency's other curve stands in.
        """
        if rows.may_have("spread"):
            self.spreads[rows.trades] = rows.number("spread", default=0) / 1e4
        return self.look_up(rows, default, currency, any_curve, is_real)

    def look_up(
        self,
        rows: Rows,
        default: CurveName | None,
        currency: str = "currency",
        any_curve: bool = False,
        is_real: bool = False,
    ) -> Ints:
        """As ``discounting``, for a formula that has its own use for a spread that is a number."""
        other = "currency2" if currency == "currency" else "currency"
        coded = rows.texts(currency, other, "curve", "spread_series")
        wanted = [
            Wanted(own, self._for_this_leg(curve, other), default, spread, is_real=is_real)
            for own, other, curve, spread in coded.values
        ]
        return self._discounters(rows, coded, wanted, any_curve)

    def projecting(self, rows: Rows, any_curve: bool = False) -> Ints:
        """The discounter whose curve gives each row's floating rates."""
        coded = rows.texts("currency", "currency2", "projection_curve", "curve")
        wanted = [
            Wanted(
                own, self._for_this_leg(first, other) or self._for_this_leg(second, other), "swap"
            )
            for own, other, first, second in coded.values
        ]
        return self._discounters(rows, coded, wanted, any_curve)

    def on_curves(self, rows: Rows, column: str, power: int = 1, is_real: bool = False) -> Ints:
        """The discounter of each row's currency and the curve in a column, with no spread.

        With a ``power`` of -1 an amount grows on the curve, as a forward price does.
        """
        names = rows.texts("currency", column)
        wanted = [Wanted(own, curve, "swap", None, power, is_real) for own, curve in names.values]
        return self._discounters(rows, names, wanted, any_curve=True)

    def series(self, rows: Rows, names: Coded, needs_level: Bools | bool) -> tuple[Ints, Floats]:
        """The market's column and level of each row's series; NONE and NaN where it has none."""
        columns = np.full(len(names.values), NONE)
        for code, name in enumerate(names.values):
            try:
                columns[code] = NONE if name is None else find_series(self.market, name)
            except MissingData as missing:
                self.fail(rows, names.codes == code, str(missing))
        self._named.append(columns)
        levels = np.append(self.market.levels, np.nan)[columns]
        for code in np.flatnonzero((columns != NONE) & np.isnan(levels)).tolist():
            reason = str(MissingData.withheld(names.values[code]))
            self.fail(rows, (names.codes == code) & needs_level, reason)
        return names.by_row(columns), names.by_row(levels)

    def series_read(self) -> frozenset[str]:
        """Those that were looked up, whether or not any exposure to them is left."""
        is_read = np.zeros(len(self.market.series) + 1, bool)
        for columns in self._named:
            is_read[columns] = True
        for claims in self.linked:
            is_read[claims.series] = True
        for each in self.discounters:
            is_read[[each.fx_column, each.spread_column]] = True
            for curve in filter(None, (each.curve, each.spread_curve)):
                is_read[curve.columns] = True
        found = (self.market.series[column] for column in np.flatnonzero(is_read[:-1]))
        return frozenset([*found, *self.looked_for])

    def pay(self, discounters: Ints, days: Ints | int) -> Value:
        """One unit of currency on each day. On a curve, one due by today is gone."""
        return Value(
            (Component("flow", (discounters << DAY_BITS) + np.maximum(days - self.today, 0)),)
        )

    def link(self, claims: LinkedClaims) -> Value:
        first = sum(len(earlier.discounters) for earlier in self.linked)
        self.linked.append(claims)
        return Value((Component("linked", np.arange(first, first + len(claims.discounters))),))

    def bundle(self, bounds: Ints, claims: Value, held: Ints) -> Value:
        """Sum runs of claims into bundles, of which row ``i`` holds number ``held[i]``."""
        components = []
        for component in claims.components:
            first = sum(len(earlier.bounds) - 1 for earlier in self.bundles)
            self.bundles.append(Bundles(bounds, component))
            components.append(Component("bundle", held + first))
        return Value(tuple(components))

    def _for_this_leg(self, curve: str | None, other_currency: str | None) -> str | None:
        """In a trade of two currencies, a named curve is for the leg in its own."""
        named = self.market.named_curves.get(curve or "")
        return None if named and named.currency == other_currency else curve

    def _discounters(
        self, rows: Rows, coded: Coded, wanted: list[Wanted], any_curve: bool = False
    ) -> Ints:
        found = [self._found.get(terms) or self._find(terms) for terms in wanted]
        for code, (number, reason) in enumerate(found):
            if reason:
                self.fail(rows, coded.codes == code, reason)
            elif how := stand_in(self.market, wanted[code], self.discounters[number], any_curve):
                own, these = wanted[code], coded.codes == code
                self.stand_ins.append(StandIn(rows.trades[these], own.currency, how))
                if how == "sibling" and has_stopped(self.market, own):
                    what = f"{own.currency} {own.default}"
                    message = f"The {what} curve has stopped, and the other one stands in for it"
                    self.warn(rows, these, Caveat("curve_stopped", message, what))
        return coded.by_row(np.array([number for number, _ in found], np.int64))

    def _find(self, wanted: Wanted) -> tuple[int, str | None]:
        """A discounter's number, and why it will not do if it is a mere placeholder."""
        try:
            discounter, reason = find_discounter(self.market, wanted), None
        except MissingData as missing:
            discounter, reason = Discounter(self.market.base), str(missing)
        number = self._discounter_numbers.setdefault(discounter.key, len(self.discounters))
        if number == len(self.discounters):
            self.discounters.append(discounter)
        self._found[wanted] = number, reason
        self.looked_for |= curves_looked_for(self.market, wanted)
        return number, reason
