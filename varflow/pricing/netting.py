"""From a date's sheet to distinct claims, and how much of them each trade and option holds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.grouping import distinct, numbering, run_bounds
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse
from varflow.pricing.options import Options
from varflow.pricing.spreads import with_spreads
from varflow.products.claims.sheet import (
    DAY_BITS,
    ClaimSheet,
    ForwardContract,
    LinkedClaims,
    OptionTerms,
    OwnRisk,
    StandIn,
)
from varflow.products.claims.value import Component, Value

_OVERFLOW = "The terms give no finite value. Look for a number that is far too large."
_NO_SPREAD = "No spread gives this price. Give the clean price for 100 of notional."
_WIDEST_LIKELY_SPREAD = 0.5
_WIDE_SPREAD = Caveat(
    "wide_spread",
    f"A price implies a spread beyond {_WIDEST_LIKELY_SPREAD:.0%}. See that it is per 100",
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
    linear: ClaimMatrix
    carry: Floats
    options: Options | None
    spreads: Floats
    failures: list[tuple[Ints, str]]
    is_live: Bools
    is_sound: Bools
    is_priced: Bools
    own_risks: list[OwnRisk]
    stand_ins: list[StandIn]

    @cached_property
    def equivalent(self) -> ClaimMatrix:
        """``linear``, and each option as the claims with its value and its slopes."""
        if not (options := self.options):
            return self.linear
        return self.linear.plus(
            options.delta_equivalent.regrouped(options.trades, self.linear.size)
        )


def net(sheet: ClaimSheet, is_live: Bools) -> Netted:
    """Number the sheet's distinct claims, so that each is priced once however many hold it.

    ``is_live`` is by trade. Futures are struck and z-spreads implied here, as both need prices.
    """
    failures: list[tuple[Ints, str]] = []
    is_sound = is_live.copy()

    def fail(trades: Ints, reason: str) -> None:
        if is_live[trades].any():
            failures.append((trades[is_live[trades]], reason))
            is_sound[trades] = False

    for trades, reason in sheet.failures:
        fail(trades, reason)
    units = _Units(sheet)
    claims = units.claims

    linear = units.matrix(sheet.held, sheet.size)
    if sheet.futures:
        linear = linear.plus(*_futures(sheet, units))
    overflows = linear.rows[~np.isfinite(linear.amounts)]
    fail(overflows[is_sound[overflows]], _OVERFLOW)

    options = None
    if sheet.options:
        options = _options(sheet, units)
        is_undefined = ~options.terms.is_normal & ~(options.forwards > 0)
        fail(options.trades[is_undefined & is_sound[options.trades]], _NO_FORWARD)
        options = options.where(is_sound[options.trades])
    if not is_sound.all():
        linear = linear.where(is_sound[linear.rows])

    spreads, carry = sheet.spreads, np.zeros(linear.bundles.shape[0])
    if spreads.any() or sheet.is_priced.any():
        market_values = np.where(sheet.is_priced, sheet.market_values, np.nan)
        linear, carry, spreads = with_spreads(linear, claims, spreads, market_values)
        fail(np.flatnonzero(np.isnan(spreads) & is_sound), _NO_SPREAD)
        is_wide = sheet.is_priced & (np.abs(spreads) > _WIDEST_LIKELY_SPREAD)
        sheet.warnings.append((np.flatnonzero(is_wide), _WIDE_SPREAD))
    marks = is_live, is_sound, sheet.is_priced, sheet.own_risks, sheet.stand_ins
    return Netted(claims, linear, carry, options, spreads, failures, *marks)


def _futures(sheet: ClaimSheet, units: "_Units") -> list[ClaimMatrix]:
    """A future with no price is struck at today's forward, so that it is worth nothing."""
    trades, sizes, strikes = (
        _joined(sheet.futures, name) for name in ("trades", "sizes", "strikes")
    )
    underlying, numeraire = units.sides(sheet.futures)
    forwards = (underlying @ units.claims.values) / (numeraire @ units.claims.values)
    strikes = np.where(np.isnan(strikes), forwards, strikes)
    sheet.fitted.append((trades, "price", strikes))
    sides = underlying.scaled(sizes), numeraire.scaled(-sizes * strikes)
    return [side.regrouped(trades, sheet.size) for side in sides]


def _options(sheet: ClaimSheet, units: "_Units") -> Options:
    contracts, terms = zip(*sheet.options, strict=True)
    return Options(
        units.claims,
        _joined(contracts, "trades"),
        _joined(contracts, "sizes"),
        *units.sides(contracts),
        _joined(contracts, "strikes"),
        OptionTerms(*(_joined(terms, column.name) for column in fields(OptionTerms))),
    )


def _joined(parts: Sequence[object], name: str) -> np.ndarray:
    return np.concatenate(_each(parts, name))


def _each(parts: Sequence[object], name: str) -> list[np.ndarray]:
    return [getattr(part, name) for part in parts]


class _Units:
    """Numbers the sheet's units: the distinct flows, the distinct linked claims, the bundles."""

    def __init__(self, sheet: ClaimSheet) -> None:
        contracts = [*sheet.futures, *(contract for contract, _ in sheet.options)]
        sides = [
            side for contract in contracts for side in (contract.underlying, contract.numeraire)
        ]
        components = [
            component for value in (*sheet.held, *sides) for component in value.components
        ]
        components += [bundles.claims for bundles in sheet.bundles]

        flow_keys = [component.units for component in components if component.kind == "flow"]
        flows, self._flow_numbers = numbering(flow_keys, len(sheet.discounters) << DAY_BITS)

        columns = _spelled_out([LinkedClaims(flows >> DAY_BITS, flows & ((1 << DAY_BITS) - 1))])
        if sheet.linked:
            linked = _spelled_out(sheet.linked)
            incomes = np.unique(linked["income"], return_inverse=True)[1]
            examples, places = distinct(*{**linked, "income": incomes}.values())
            self._linked_numbers = (len(flows) + places).astype(np.int32)
            columns = {name: np.append(columns[name], linked[name][examples]) for name in columns}
        self.claims = Claims(sheet.market, sheet.discounters, **columns)
        self._bundles = self._bundle_matrix(sheet)

    def matrix(self, values: Sequence[Value], size: int) -> ClaimMatrix:
        """Of values whose components all name their owners."""
        components = [component for value in values for component in value.components]
        rows: np.ndarray = np.concatenate([_NO_UNITS, *_each(components, "owners")], dtype=np.int32)
        return ClaimMatrix(size, rows, *self._units_and_amounts(components), self._bundles)

    def sides(self, contracts: Sequence[ForwardContract]) -> tuple[ClaimMatrix, ClaimMatrix]:
        """The underlying and the numeraire of each row of these contracts."""
        bounds = run_bounds(np.array([len(contract.trades) for contract in contracts]))
        rows = [np.arange(*bounds[place : place + 2]) for place in range(len(contracts))]
        pairs = list(zip(contracts, rows, strict=True))
        return (
            self.matrix([contract.underlying.added_to(own) for contract, own in pairs], bounds[-1]),
            self.matrix([contract.numeraire.added_to(own) for contract, own in pairs], bounds[-1]),
        )

    def _bundle_matrix(self, sheet: ClaimSheet) -> Sparse:
        counts = np.concatenate([_NO_UNITS, *(np.diff(each.bounds) for each in sheet.bundles)])
        claims, amounts = self._units_and_amounts([each.claims for each in sheet.bundles])
        arrays = amounts, claims, run_bounds(counts).astype(np.int32)
        return sparse.csr_array(arrays, (len(counts), len(self.claims)))

    def _units_and_amounts(self, components: list[Component]) -> tuple[np.ndarray, Floats]:
        size = sum(len(component.units) for component in components)
        units, amounts = np.empty(size, np.int32), np.empty(size)
        start = 0
        for component in components:
            place = slice(start, start + len(component.units))
            if component.kind == "bundle":
                units[place] = component.units + len(self.claims)
            elif component.kind == "flow":
                units[place] = self._flow_numbers(component.units)
            else:
                units[place] = self._linked_numbers[component.units]
            amounts[place], start = component.amounts, place.stop
        return units, amounts


_NO_UNITS = np.zeros(0, np.int32)


def _spelled_out(batches: list[LinkedClaims]) -> dict[str, Any]:
    """One array for each of the fields, of which a batch may give some as a single number."""
    bounds = run_bounds(np.array([len(batch.discounters) for batch in batches])).tolist()
    columns = {}
    for column in fields(LinkedClaims):
        columns[column.name] = np.empty(bounds[-1], float if column.name == "income" else np.int64)
        for batch, start, stop in zip(batches, bounds, bounds[1:], strict=False):
            columns[column.name][start:stop] = getattr(batch, column.name)
    return columns
