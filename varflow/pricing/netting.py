"""From a date's ledger to distinct claims, and how much of them each trade and option holds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.grouping import distinct, numbering, run_bounds
from varflow.pricing.claims import Claims
from varflow.pricing.holdings import Holdings
from varflow.pricing.matrices import Sparse
from varflow.pricing.option_book import OptionBook
from varflow.pricing.spreads import with_spreads
from varflow.products.claims.ledger import DAY_BITS, Choice, Deal, Ledger, Linked
from varflow.products.claims.value import Term, Value

_OVERFLOW = "The terms give no finite value. Look for a number that is far too large."
_NO_SPREAD = "No spread gives this price. Give the clean price for 100 of notional."
_WIDEST_LIKELY_SPREAD = 0.5
_WIDE_SPREAD = (
    f"A price implies a spread beyond {_WIDEST_LIKELY_SPREAD:.0%}. See that it is per 100"
)
_NO_FORWARD = (
    "The forward is at or below zero, where a lognormal volatility has no meaning. "
    'Give a normal one, with `volatility_type` "normal".'
)


@dataclass(frozen=True)
class Netted:
    """``linear`` is trades by claims. ``carry`` is the constant spread inside each of its bundles.

    ``spreads`` is by trade, as a fraction. Trades that are not live, or have failed, hold nothing.
    """

    claims: Claims
    linear: Holdings
    carry: Floats
    options: OptionBook | None
    spreads: Floats
    failures: list[tuple[Ints, str]]


def net(ledger: Ledger, is_live: Bools) -> Netted:
    failures: list[tuple[Ints, str]] = []
    is_sound = is_live.copy()

    def fail(trades: Ints, reason: str) -> None:
        if is_live[trades].any():
            failures.append((trades[is_live[trades]], reason))
            is_sound[trades] = False

    for trades, reason in ledger.failures:
        fail(trades, reason)
    units = _Units(ledger)
    claims = units.claims

    linear = units.holdings(ledger.held, ledger.size)
    if ledger.futures:
        linear = linear.plus(*_futures(ledger, units))
    overflows = linear.rows[~np.isfinite(linear.amounts)]
    fail(overflows[is_sound[overflows]], _OVERFLOW)

    options = None
    if ledger.options:
        options = _options(ledger, units)
        is_undefined = ~options.choice.is_normal & ~(options.forwards > 0)
        fail(options.trades[is_undefined & is_sound[options.trades]], _NO_FORWARD)
        options = options.where(is_sound[options.trades])
    if not is_sound.all():
        linear = linear.where(is_sound[linear.rows])

    spreads, carry = ledger.spreads, np.zeros(linear.bundles.shape[0])
    if spreads.any() or ledger.is_priced.any():
        market_values = np.where(ledger.is_priced, ledger.market_values, np.nan)
        linear, carry, spreads = with_spreads(linear, claims, spreads, market_values)
        fail(np.flatnonzero(np.isnan(spreads) & is_sound), _NO_SPREAD)
        is_wide = ledger.is_priced & (np.abs(spreads) > _WIDEST_LIKELY_SPREAD)
        ledger.warnings.append((np.flatnonzero(is_wide), _WIDE_SPREAD))
    return Netted(claims, linear, carry, options, spreads, failures)


def _futures(ledger: Ledger, units: "_Units") -> list[Holdings]:
    """A future with no price is struck at today's forward, so that it is worth nothing."""
    trades, sizes, strikes = (
        _joined(ledger.futures, name) for name in ("trades", "sizes", "strikes")
    )
    underlying, numeraire = units.sides(ledger.futures)
    forwards = (underlying @ units.claims.values) / (numeraire @ units.claims.values)
    strikes = np.where(np.isnan(strikes), forwards, strikes)
    ledger.fitted.append((trades, "price", strikes))
    sides = underlying.scaled(sizes), numeraire.scaled(-sizes * strikes)
    return [side.regrouped(trades, ledger.size) for side in sides]


def _options(ledger: Ledger, units: "_Units") -> OptionBook:
    deals, choices = zip(*ledger.options, strict=True)
    return OptionBook(
        units.claims,
        _joined(deals, "trades"),
        _joined(deals, "sizes"),
        *units.sides(deals),
        _joined(deals, "strikes"),
        Choice(*(_joined(choices, column.name) for column in fields(Choice))),
    )


def _joined(parts: Sequence[object], name: str) -> np.ndarray:
    return np.concatenate(_each(parts, name))


def _each(parts: Sequence[object], name: str) -> list[np.ndarray]:
    return [getattr(part, name) for part in parts]


class _Units:
    """Numbers the ledger's units: the distinct flows, the distinct linked claims, the bundles."""

    def __init__(self, ledger: Ledger) -> None:
        deals = [*ledger.futures, *(deal for deal, _ in ledger.options)]
        sides = [side for deal in deals for side in (deal.underlying, deal.numeraire)]
        terms = [term for value in (*ledger.held, *sides) for term in value.terms]
        terms += [bundles.claims for bundles in ledger.bundles]

        flow_keys = [term.units for term in terms if term.kind == "flow"]
        flows, self._flow_numbers = numbering(flow_keys, len(ledger.bases) << DAY_BITS)

        columns = _spelled_out([Linked(flows >> DAY_BITS, flows & ((1 << DAY_BITS) - 1))])
        if ledger.linked:
            linked = _spelled_out(ledger.linked)
            incomes = np.unique(linked["income"], return_inverse=True)[1]
            examples, places = distinct(*{**linked, "income": incomes}.values())
            self._linked_numbers = (len(flows) + places).astype(np.int32)
            columns = {name: np.append(columns[name], linked[name][examples]) for name in columns}
        self.claims = Claims(ledger.market, ledger.bases, **columns)
        self._bundles = self._bundle_matrix(ledger)

    def holdings(self, values: Sequence[Value], size: int) -> Holdings:
        """Of values whose terms all name their owners."""
        terms = [term for value in values for term in value.terms]
        rows: np.ndarray = np.concatenate([_NO_UNITS, *_each(terms, "owners")], dtype=np.int32)
        return Holdings(size, rows, *self._units_and_amounts(terms), self._bundles)

    def sides(self, deals: Sequence[Deal]) -> tuple[Holdings, Holdings]:
        """The underlying and the numeraire of each row of these deals."""
        bounds = run_bounds(np.array([len(deal.trades) for deal in deals]))
        rows = [np.arange(*bounds[place : place + 2]) for place in range(len(deals))]
        pairs = list(zip(deals, rows, strict=True))
        return (
            self.holdings([deal.underlying.added_to(own) for deal, own in pairs], bounds[-1]),
            self.holdings([deal.numeraire.added_to(own) for deal, own in pairs], bounds[-1]),
        )

    def _bundle_matrix(self, ledger: Ledger) -> Sparse:
        counts = np.concatenate([_NO_UNITS, *(np.diff(each.bounds) for each in ledger.bundles)])
        claims, amounts = self._units_and_amounts([each.claims for each in ledger.bundles])
        arrays = amounts, claims, run_bounds(counts).astype(np.int32)
        return sparse.csr_array(arrays, (len(counts), len(self.claims)))

    def _units_and_amounts(self, terms: list[Term]) -> tuple[np.ndarray, Floats]:
        size = sum(len(term.units) for term in terms)
        units, amounts = np.empty(size, np.int32), np.empty(size)
        start = 0
        for term in terms:
            place = slice(start, start + len(term.units))
            if term.kind == "bundle":
                units[place] = term.units + len(self.claims)
            elif term.kind == "flow":
                units[place] = self._flow_numbers(term.units)
            else:
                units[place] = self._linked_numbers[term.units]
            amounts[place], start = term.amounts, place.stop
        return units, amounts


_NO_UNITS = np.zeros(0, np.int32)


def _spelled_out(batches: list[Linked]) -> dict[str, Any]:
    """One array for each of the fields, of which a batch may give some as a single number."""
    bounds = run_bounds(np.array([len(batch.bases) for batch in batches])).tolist()
    columns = {}
    for column in fields(Linked):
        columns[column.name] = np.empty(bounds[-1], float if column.name == "income" else np.int64)
        for batch, start, stop in zip(batches, bounds, bounds[1:], strict=False):
            columns[column.name][start:stop] = getattr(batch, column.name)
    return columns
