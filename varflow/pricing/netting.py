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
from varflow.pricing.curved import Curved, Shares, exposure_entries
from varflow.pricing.discounting import Claims
from varflow.pricing.formulas import Formulas
from varflow.pricing.matrices import Sparse
from varflow.pricing.options import Options
from varflow.pricing.smiles import formulas_of
from varflow.pricing.spreads import with_spreads
from varflow.products.claims.formula import Formula
from varflow.products.claims.levels import NONE
from varflow.products.claims.sheet import (
    DAY_BITS,
    ClaimSheet,
    ForwardContract,
    LinkedClaims,
    OwnRisk,
    StandIn,
)
from varflow.products.claims.value import Component, Value
from varflow.products.claims.volatilities import OptionTerms, volatility_level

_OVERFLOW = "The terms give no finite value. Look for a number that is far too large."
_NO_SPREAD = (
    "No spread gives this price. Give the clean price for 100 of notional: for a CDS, 100 less the "
    "upfront."
)
_WIDEST_LIKELY_SPREAD = 0.5
_WIDE_SPREAD = Caveat(
    "wide_spread",
    f"A price implies a spread beyond {_WIDEST_LIKELY_SPREAD:.0%}. See that it is per 100",
)
_NO_FORWARD = (
    "The forward is at or below zero, where a lognormal volatility has no meaning. "
    'Give a normal one, with `volatility_type` "normal". It must be a number or one series, on a '
    "European option."
)


@dataclass(frozen=True)
class Netted:
    """``linear`` is trades by claims. ``carry`` is the constant spread inside each of its bundles.

    ``spreads`` is by trade, as a fraction. Trades that are not live, or have failed, hold nothing.
    ``scheduled`` is what dated trades are due to pay beyond ``linear``.
    """

    claims: Claims
    linear: ClaimMatrix
    carry: Floats
    curved: tuple[Curved, ...]
    scheduled: ClaimMatrix
    spreads: Floats
    failures: list[tuple[Ints, str]]
    is_live: Bools
    is_sound: Bools
    is_priced: Bools
    own_risks: list[OwnRisk]
    stand_ins: list[StandIn]

    @cached_property
    def equivalent(self) -> ClaimMatrix:
        """``linear``, and each curved holding as the claims with its value and its slopes."""
        size = self.linear.size
        parts = [part.delta_equivalent.regrouped(part.trades, size) for part in self.curved]
        return self.linear.plus(*parts) if parts else self.linear

    def level_exposures(self, shares: Shares) -> Sparse:
        """Trades by series: a share of the exposures that go through each level."""
        size = len(self.claims.market.series)
        total = sparse.csr_array((self.linear.size, size))
        for part in self.curved:
            rows, factors, amounts = exposure_entries(part, shares)
            if len(rows):
                total += sparse.csr_array(
                    (amounts, (part.trades[rows], factors % size)), total.shape
                )
        return total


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
    formulas = formulas_of(sheet)
    scheduled = sheet.due + [
        (each.scheduled * each.sizes).added_to(each.trades) for each in formulas if sheet.origin
    ]
    units = _Units(sheet, [*scheduled, *(side for each in formulas for side in _sides(each))])
    claims = units.claims

    linear = units.matrix(sheet.held, sheet.size)
    if sheet.futures:
        linear = linear.plus(*_futures(sheet, units))
    overflows = linear.rows[~np.isfinite(linear.amounts)]
    fail(overflows[is_sound[overflows]], _OVERFLOW)

    curved: list[Curved] = []
    if sheet.options:
        options, on_surface = _options(sheet, units)
        is_undefined = (on_surface | ~options.volatility.is_normal) & ~(options.forwards > 0)
        fail(options.trades[is_undefined & is_sound[options.trades]], _NO_FORWARD)
        curved.append(options.where(~on_surface))
    for formula in formulas:
        is_kept = is_sound[formula.trades] & (True if formula.only is None else formula.only)
        if is_kept.any():
            curved.append(part := _formulas(formula, is_kept, sheet, units))
            fail(part.trades[np.isnan(part.levels[0].levels)], _NO_SPREAD)
            if formula.option:
                fail(part.trades[~(part.sides[1] @ claims.values > 0)], _NO_FORWARD)
            fail(part.trades[~np.isfinite(part.values) & is_sound[part.trades]], _OVERFLOW)
    curved = [part.where(is_sound[part.trades]) for part in curved if is_sound[part.trades].any()]
    due = units.matrix(scheduled, sheet.size)
    due = due.where(is_sound[due.rows])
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
    return Netted(claims, linear, carry, tuple(curved), due, spreads, failures, *marks)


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


def _options(sheet: ClaimSheet, units: "_Units") -> tuple[Options, Bools]:
    """And which of them are on a surface, and so are a formula's."""
    contracts, each = zip(*sheet.options, strict=True)
    terms = OptionTerms(*(_joined(each, column.name) for column in fields(OptionTerms)))
    trades, sizes, strikes = (_joined(contracts, name) for name in ("trades", "sizes", "strikes"))
    volatility = volatility_level(sheet.market, terms, np.ones(len(trades)))
    contract = trades, sizes, *units.sides(contracts), strikes
    options = Options(units.claims, *contract, terms.signs, terms.days, volatility)
    return options, terms.surface != NONE


def _formulas(formula: Formula, is_kept: Bools, sheet: ClaimSheet, units: "_Units") -> Formulas:
    """Of the rows that are kept, with the spreads that their prices imply."""
    rows = np.arange(len(formula.trades))
    sides = [units.matrix([value.added_to(rows)], len(rows)) for value in _sides(formula)]
    held = formula.trades, formula.sizes, formula.days, formula.model, formula.terms
    shares = [share for _, share in formula.amounts]
    part = Formulas(units.claims, *held, sides, shares, formula.levels, formula.pays_value)
    part = part.where(is_kept).prepared()
    if formula.target and not np.isnan(prices := formula.target.prices[is_kept]).all():
        given = part.levels[0].levels
        part = part.fitted(formula.target._replace(prices=prices))
        implied = np.where(np.isnan(prices), np.nan, part.levels[0].levels - given)
        sheet.fitted.append((part.trades, "spread", implied * 1e4))
        sheet.warnings.append((part.trades[np.abs(implied) > _WIDEST_LIKELY_SPREAD], _WIDE_SPREAD))
    return part


def _sides(formula: Formula) -> list[Value]:
    return [formula.cash, *(value for value, _ in formula.amounts)]


def _joined(parts: Sequence[object], name: str) -> np.ndarray:
    return np.concatenate(_each(parts, name))


def _each(parts: Sequence[object], name: str) -> list[np.ndarray]:
    return [getattr(part, name) for part in parts]


class _Units:
    """Numbers the sheet's units: the distinct flows, the distinct linked claims, the bundles."""

    def __init__(self, sheet: ClaimSheet, others: list[Value]) -> None:
        contracts = [*sheet.futures, *(contract for contract, _ in sheet.options)]
        sides = [
            side for contract in contracts for side in (contract.underlying, contract.numeraire)
        ]
        components = [
            component for value in (*sheet.held, *sides, *others) for component in value.components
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
