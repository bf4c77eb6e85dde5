"""Positions, and what they come to in one date's market: values, flows, greeks and revaluation."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from varflow.conventions.dates import day_number
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.coded import Coded
from varflow.core.errors import InputError, listed
from varflow.market.market import Market
from varflow.pricing.baskets import split_baskets
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.curve_flows import (
    CurveFlows,
    Weigh,
    dated_flows,
    lumped_flows,
    mapped_flows,
)
from varflow.pricing.discounting import factors_of
from varflow.pricing.matrices import Sparse
from varflow.pricing.netting import Netted, net
from varflow.pricing.option_revaluation import option_revaluer
from varflow.pricing.options import Options
from varflow.pricing.revaluation import (
    MANY_SCENARIOS,
    Revaluer,
    block_length,
    in_blocks,
    linear_revaluer,
    payments_revaluer,
    weighted_linear_pnl,
)
from varflow.pricing.sizes import gross_notionals
from varflow.products.claims.sheet import NONE, ClaimSheet, Origin
from varflow.products.product import Product
from varflow.products.registry import PRODUCTS
from varflow.products.terms.messages import failures_by_group, inactive_note, warning_notes
from varflow.products.terms.rows import Rows

GroupBy = Literal["book", "id", "counterparty"]

NO_COUNTERPARTY = ""

_FITTED_IN_PLACE_OF = {"quantity": "notional", "spread": "price", "beta": "beta_series"}


class RowValues(NamedTuple):
    """By position. ``dirty`` is in the base currency, and NaN where a row cannot be valued. The
    interest ``accrued``, and a future's size times its price, ``struck``, are in the row's own."""

    dirty: Floats
    accrued: Floats
    struck: Floats


class Trades:
    """A frame of valid positions. Work that is the same on every date is done once and kept."""

    def __init__(self, positions: pl.DataFrame, origin: Origin | None = None) -> None:
        self.positions = positions
        self._origin = origin
        self._rows = Rows(positions)

    @cached_property
    def days_needed(self) -> int:
        """The business days of history that fixings and estimated betas may look at."""
        return max((kind.days_needed(rows) for kind, rows in self._batches), default=0)

    def dated(self, day: date) -> "Trades":
        """The trades as they stand on a day, to be valued later on: tenors become dates, and a
        given fixing holds only for the period that is running then."""
        today, columns = day_number(day), []
        for name, tenor in self._rows.tenor_columns.items():
            days = pl.Series(self._rows.days(today, name)).cast(pl.Int32).cast(pl.Date)
            columns.append(pl.when(pl.Series(self._rows.given(name))).then(days).alias(name))
            columns.append(pl.lit(None, pl.String).alias(tenor))
        return Trades(self.positions.with_columns(columns), Origin(day))

    def frozen(self, market: Market) -> "Trades":
        """``dated``, and with all that this market settles kept as it is: fixings, spreads implied
        from prices, sizes from market values, estimated betas and the prices of futures."""
        dated = self.dated(market.date)
        sheet, netted, _ = dated._resolved(market)
        priced = np.flatnonzero(sheet.is_priced)
        positions = dated.positions
        for trades, name, values in [
            *sheet.fitted,
            (priced, "spread", netted.spreads[priced] * 1e4),
        ]:
            is_known = np.isfinite(values)
            known, replaced = trades[is_known], _FITTED_IN_PLACE_OF.get(name)
            columns = [positions[name].clone().scatter(known, values[is_known])]
            if replaced:
                columns.append(positions[replaced].clone().scatter(known, None))
            positions = positions.with_columns(columns)
        return Trades(positions, Origin(market.date, market))

    def resolve(self, market: Market, by: GroupBy = "book") -> "Portfolio":
        """The trades' claims in this market, by group. Missing data fails a group, not the call."""
        sheet, netted, is_traded = self._resolved(market)
        groups = self._rows.keep(("groups", by), lambda: self._groups(by))
        failures = failures_by_group(netted.failures, groups, self.positions)
        warnings = inactive_note(is_traded, sheet.is_over)
        warnings += warning_notes(sheet.warnings, is_traded & ~sheet.is_over, self.positions)
        group_of = groups.codes
        if failures and by == "book":
            group_of = np.where(netted.is_live & ~netted.is_sound, NONE, group_of)
        read = None if netted.failures else sheet.series_read()
        return Portfolio(market, tuple(groups.values), failures, warnings, group_of, netted, read)

    def gross_by_book(self, portfolio: "Portfolio") -> FloatMatrix:
        """For each book: the gross notional of the live trades that are valued, that of those that
        are not, and their number. A size that is not known makes only the second NaN."""
        books = self._rows.keep(("groups", "book"), lambda: self._groups("book"))
        sizes, is_unvalued = gross_notionals(self._rows, portfolio.market), portfolio.is_unvalued
        columns = (
            np.where(portfolio.is_valued, np.nan_to_num(sizes), 0),
            np.where(is_unvalued, sizes, 0),
            is_unvalued,
        )
        return np.column_stack([np.bincount(books.codes, each) for each in columns])

    def row_values(self, market: Market) -> RowValues:
        sheet, netted, is_traded = self._resolved(market)
        size = len(self.positions)
        dirty = Portfolio(market, ("",) * size, {}, [], np.arange(size), netted).values.copy()
        for trades, _ in netted.failures:
            dirty[trades] = np.nan
        accrued, prices, struck = np.zeros((3, size))
        with np.errstate(all="ignore"):
            for product, rows in self._batches:
                if product.accrued:
                    accrued[rows.trades] = rows.number("notional") * product.accrued(rows, sheet)
        for trades, name, values in sheet.fitted:
            if name == "price":
                prices[trades] = values
        for future in sheet.futures:
            struck[future.trades] = future.sizes * prices[future.trades]
        is_live = is_traded & ~sheet.is_over
        return RowValues(dirty, *np.nan_to_num([accrued, struck]) * is_live)

    def _resolved(self, market: Market) -> tuple[ClaimSheet, Netted, Bools]:
        sheet = ClaimSheet(market, len(self.positions), self._origin)
        is_traded = self._rows.days(sheet.today, "trade_date") <= sheet.today
        # Rows that are over or lack market data are worked on with the rest, and then dropped.
        with np.errstate(all="ignore"):
            for product, rows in self._batches:
                for order in product.order if rows.has_tenors else ():
                    reason = f"`{order.later}` {order.problem}"
                    sheet.fail(rows, order.is_broken(rows, sheet.today), reason)
                product.resolve(split_baskets(rows, product, market), sheet)
            return sheet, net(sheet, is_traded & ~sheet.is_over), is_traded

    @cached_property
    def _batches(self) -> list[tuple[Product, Rows]]:
        """The rows of each type. Those with tenors go apart, so that the rest keep their dates."""
        types = self._rows.text("type")
        if unknown := [f'"{name}" is no type.' for name in types.values if name not in PRODUCTS]:
            raise InputError(listed(unknown))
        has_tenor = np.any(list(map(self._rows.filled, self._rows.tenor_columns.values())), axis=0)
        batch = 2 * types.codes + has_tenor
        batches = []
        for code in np.flatnonzero(np.bincount(batch)):
            product = PRODUCTS[types.values[code // 2]]
            rows = self._rows.part(code, partial(np.equal, batch, code), product.visible)
            batches.append((product, rows.rewritten(product.legs) if product.legs else rows))
        return batches

    def _groups(self, by: GroupBy) -> Coded:
        column = self.positions[by]
        if by == "id" and column.n_unique() == len(column):
            return Coded(np.arange(len(column)), column.to_list())
        return Coded.of(column.fill_null(NO_COUNTERPARTY))


@dataclass(frozen=True)
class Portfolio:
    """Every array's first axis is ``groups``, and amounts are in the base currency.

    ``group_of`` gives each position's group. A group in ``failures`` lacks the trades that could
    not be valued. Series axes are ``market.series``.
    """

    market: Market
    groups: tuple[str, ...]
    failures: dict[str, str]
    warnings: list[Caveat]
    group_of: Ints
    _netted: Netted
    # None where a trade could not be valued, as any series might be the one that it lacks.
    series_read: frozenset[str] | None = None

    def merged(self, members: Ints) -> "Portfolio":
        """One group, the sum of these."""
        numbers = np.full(len(self.groups) + 1, NONE)
        numbers[members] = 0
        return replace(self, groups=("merged",), failures={}, group_of=numbers[self.group_of])

    @property
    def is_valued(self) -> Bools:
        return self._netted.is_sound

    @property
    def is_unvalued(self) -> Bools:
        """Which positions are live, and could not be valued."""
        return self._netted.is_live & ~self._netted.is_sound

    @property
    def spreads(self) -> Floats:
        """Each position's z-spread, given or implied from its price, in basis points."""
        return self._netted.spreads * 1e4

    @cached_property
    def values(self) -> Floats:
        """By group: the present value, with accrued interest."""
        return self._equivalent @ self._netted.claims.values

    @cached_property
    def flows(self) -> tuple[CurveFlows, ...]:
        """The delta-equivalent cash flows that are still to be mapped."""
        return dated_flows(self._equivalent, self._netted.claims)

    def mapped_flows(self, weigh: Weigh) -> FloatMatrix:
        """Groups by series: ``flows`` times their weights on each curve, all in one pass."""
        return mapped_flows(self._equivalent, self._netted.claims, weigh)

    @cached_property
    def principal_flows(self) -> tuple[CurveFlows, ...]:
        return self._lumped("principal")

    @cached_property
    def duration_flows(self) -> tuple[CurveFlows, ...]:
        return self._lumped("duration")

    @cached_property
    def direct(self) -> FloatMatrix:
        """Groups by series: the exposures to FX, prices, spreads and volatilities."""
        claims, held = self._netted.claims, self._equivalent
        # A last, spare column takes the amounts that have no series.
        width = len(self.market.series) + 1
        totals = np.zeros(len(self.groups) * width)

        def add(groups: Ints, columns: Ints, amounts: Floats) -> None:
            totals[:] += np.bincount(groups * np.int64(width) + columns, amounts, len(totals))

        def add_claims(columns: Ints, slopes: Floats) -> None:
            if (columns != NONE).any():
                amounts = held.amounts * held.by_unit(slopes)[held.units]
                add(held.rows, held.labels(columns % width)[held.units], amounts)

        if len(claims):
            add_claims(claims.by_discounter("fx_column")[claims.discounters], claims.values)
            spread_slopes = claims.values * claims.spread_loadings
            add_claims(claims.by_discounter("spread_column")[claims.discounters], spread_slopes)
            add_claims(claims.series, claims.scales)
        if options := self._options:
            add(self._option_groups, options.terms.series % width, options.volatility_exposures)
        return np.ascontiguousarray(totals.reshape(-1, width)[:, :-1])

    @cached_property
    def has_options(self) -> Bools:
        return np.bincount(self._option_groups, minlength=len(self.groups)) > 0

    @cached_property
    def vega(self) -> Floats:
        """The gain if every option's volatility rises by one quoted point."""
        vegas = self._options.vegas if self._options else np.zeros(0)
        return np.bincount(self._option_groups, vegas, len(self.groups)).astype(float)

    @cached_property
    def theta(self) -> Floats:
        """The gain over the next calendar day if no series moves: carry and options' decay."""
        return self.revalue(np.zeros((1, len(self.market.series))), 1)[:, 0]

    @cached_property
    def option_theta(self) -> Floats:
        """The options' part of ``theta``."""
        if not self._options:
            return np.zeros(len(self.groups))
        return self.revalue(np.zeros((1, len(self.market.series))), 1, options_only=True)[:, 0]

    @cached_property
    def gammas(self) -> Sparse:
        """Groups by N × N, flattened: the second derivative of P&L in the returns."""
        claims, size = self._netted.claims, len(self.market.series)
        if len(claims) == 0:
            return sparse.csr_array((len(self.groups), size * size))
        gammas = self._equivalent.times(claims.curvatures)
        if options := self._options:
            entries = np.ones(len(options)), (self._option_groups, np.arange(len(options)))
            owners = sparse.csr_array(entries, (len(self.groups), len(options)))
            gammas += owners @ options.curvatures()
        return gammas

    def gamma(self, weights: Floats) -> FloatMatrix:
        """N by N, for this weighted sum of the groups."""
        size, groups = len(self.market.series), np.flatnonzero(weights)
        return (weights[groups] @ self.gammas[groups]).reshape(size, size)

    def revalue(
        self, returns: FloatMatrix, elapsed_days: int = 0, options_only: bool = False
    ) -> FloatMatrix:
        """Groups by scenarios: the P&L of full revaluation under each row of returns.

        ``returns`` is scenarios by series: log changes, or for an absolute series changes in level.
        Over ``elapsed_days`` each curve keeps its shape, and what is paid meanwhile counts as cash.
        With ``options_only``, time passes for options and stands still for everything else.
        """
        linear, size = self._linear, len(self.groups)
        length = block_length(sum(linear.bundles.shape) + size, len(returns))
        is_many = len(returns) >= MANY_SCENARIOS
        # Simulations come in runs of like calls, which share the set-up.
        key = elapsed_days, options_only, length, is_many
        if key not in self._revaluers:
            netted, revaluers = self._netted, []
            if len(linear.amounts):
                elapsed = 0 if options_only else elapsed_days
                revaluers.append(
                    linear_revaluer(linear, netted.claims, netted.carry, elapsed, is_many)
                )
            if options := self._options:
                revaluers.append(
                    option_revaluer(options, self._option_groups, size, elapsed_days, length)
                )
            self._revaluers.clear()
            self._revaluers[key] = revaluers
        return in_blocks(self._revaluers[key], self.market, returns, size, length, self._work)

    def weighted_pnl(self, returns: FloatMatrix, weights: Floats) -> Floats:
        """``revalue(returns) @ weights``, in little time and memory however many the groups."""
        pnl = weighted_linear_pnl(self._linear, self._netted.claims, returns, weights)
        if options := self._options:
            holders, places = np.unique(self._option_groups, return_inverse=True)
            length = block_length(len(options.claims) + len(holders), len(returns))
            revaluer = option_revaluer(options, places, len(holders), 0, length)
            for start in range(0, len(returns), length):
                block = slice(start, start + length)
                pnl[holders] += revaluer(factors_of(self.market, returns[block])) @ weights[block]
        return pnl

    def paid(self, returns: FloatMatrix, days: int) -> FloatMatrix:
        """Groups by scenarios: what is received in the next days, options' payoffs included.

        Resolve ``dated`` trades for this: otherwise a floating leg stands as its notional.
        """
        netted, size = self._netted, len(self.groups)
        length = block_length(len(netted.claims) + size, len(returns))
        revaluers, values = [], np.zeros(size)
        if len(self._linear.amounts):
            revaluers.append(payments_revaluer(self._linear, netted.claims, netted.carry, days))
        if self._options and (options := self._options.where(self._options.terms.days <= days)):
            groups = self.group_of[options.trades]
            revaluers.append(option_revaluer(options, groups, size, days, length))
            values += np.bincount(groups, options.values, size)
        return (
            in_blocks(revaluers, self.market, returns, size, length, self._work)
            + values[:, np.newaxis]
        )

    @cached_property
    def _revaluers(self) -> dict[tuple, list[Revaluer]]:
        return {}

    @property
    def _work(self) -> int:
        return len(self._netted.claims) + self._linear.entries + len(self._option_groups)

    @cached_property
    def _linear(self) -> ClaimMatrix:
        return self._netted.linear.regrouped(self.group_of, len(self.groups))

    @cached_property
    def _options(self) -> Options | None:
        options = self._netted.options
        return options.where(self.group_of[options.trades] != NONE) if options else None

    @cached_property
    def _option_groups(self) -> Ints:
        return self.group_of[self._options.trades] if self._options else np.zeros(0, np.int64)

    @cached_property
    def _equivalent(self) -> ClaimMatrix:
        """Groups by claims, with each option as its delta equivalent."""
        if not self._options:
            return self._linear
        options = self._options.delta_equivalent
        return self._linear.plus(options.regrouped(self._option_groups, len(self.groups)))

    def _lumped(self, at: Literal["principal", "duration"]) -> tuple[CurveFlows, ...]:
        held = self._netted.linear
        if options := self._options:
            held = held.plus(options.delta_equivalent.regrouped(options.trades, held.size))
        held = held.where(self.group_of[held.rows] != NONE)
        return lumped_flows(held, self._netted.claims, self.group_of, len(self.groups), at)
