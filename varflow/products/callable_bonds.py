"""Fixed-rate bonds that the issuer may repay on any coupon date from `call_date` on."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from varflow.conventions.schedules import ADJUSTMENT_DAYS, Schedule
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.products.bonds import BOND_LEG, bond_accrued, clean_prices, coupon_forgone
from varflow.products.claims.curve_levels import batches, flat_spread, interpolated, vertex_levels
from varflow.products.claims.discounters import is_government
from varflow.products.claims.formula import Formula, Model, Target, Terms, Time
from varflow.products.claims.levels import PRICING_NOISE, Level
from varflow.products.claims.option_terms import read_option_terms
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.claims.volatilities import volatility_level
from varflow.products.issues import Suspicion
from varflow.products.models import short_rate
from varflow.products.product import Resolve, Variant
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import Column
from varflow.products.terms.rows import Rows

_DEFAULT_REVERSION, _MOST_REVERSION, _MOST_VOLATILITY = 0.03, 50, 10


def _bonds(rows: Rows, sheet: ClaimSheet, plain: Resolve) -> None:
    today, schedule = sheet.today, BOND_LEG.schedule(rows, sheet.today)
    sheet.runs_until(rows, schedule.last_payments)
    discounters, cash = sheet.look_up(rows, "gov"), sheet.spot(rows, rows.text("currency"))
    table, days = _payments(rows, sheet, schedule), schedule.last_payments - today
    calls = table["may_call"].sum(axis=1)
    first_calls = np.where(table["may_call"], table["days"], days[:, np.newaxis]).min(axis=1)
    option = read_option_terms(rows, sheet, today + first_calls, np.ones(len(rows)), on_rate=True)
    option = replace(option, is_normal=np.ones(len(rows), bool))
    volatility = volatility_level(sheet.market, option, np.ones(len(rows)))
    reason = (
        f"The volatility series is over {_MOST_VOLATILITY}. Name a short rate's, which is normal."
    )
    sheet.fail(rows, volatility.levels > _MOST_VOLATILITY / 100, reason)
    prices = clean_prices(rows, sheet, schedule) + bond_accrued(rows, sheet)
    for own in batches(sheet, discounters, calls, days > 0):
        terms = _split({name: cells[own] for name, cells in table.items()})
        terms["reversions"] = rows.fraction("mean_reversion", default=_DEFAULT_REVERSION)[own]
        curve, spreads = (
            vertex_levels(sheet, discounters[own], days[own] / 365, each) for each in (False, True)
        )
        owners, dates = np.nonzero(table["flows"][own])
        due = sheet.pay(discounters[own][owners], today + table["days"][own][owners, dates])
        has_noise = is_government(sheet.market, sheet.discounters[discounters[own[0]]])
        formula = Formula(
            rows.trades[own],
            rows.number("notional")[own],
            sheet.pay(cash[own], today),
            days[own],
            Model(partial(_price, curve.years, spreads.years), width=short_rate.STATES),
            terms,
            [
                _spread(rows, sheet, discounters, own),
                volatility.take(own),
                *curve.levels,
                *spreads.levels,
            ],
            target=Target(prices[own], PRICING_NOISE * has_noise),
            scheduled=(due * table["flows"][own][owners, dates]).added_to(owners),
        )
        sheet.formulas.append(formula)


def _spread(rows: Rows, sheet: ClaimSheet, discounters: Ints, own: Ints) -> Level:
    numbers = rows.number("spread", default=0)[own] / 1e4
    level = flat_spread(sheet, discounters[own], numbers)
    return replace(level, is_held=level.is_held & ((numbers != 0) | rows.given("price")[own]))


def _payments(rows: Rows, sheet: ClaimSheet, schedule: Schedule) -> dict[str, np.ndarray]:
    """Rows by payments, for a notional of 1. After its last, a row has empty ones on that day."""
    periods, (owners, each) = schedule.periods, schedule.remaining(sheet.today)
    counts = np.bincount(owners)
    places = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    is_last = np.diff(owners, append=-1) != 0
    repaid = np.where(is_last, periods.outstanding[each], periods.repaid[each])
    interest = rows.fraction("rate")[owners] * (periods.accruals * periods.outstanding)[each]
    if rows.may_have("ex_coupon_days"):
        interest[places == 0] -= coupon_forgone(rows, sheet, schedule)
    earliest = rows.days(sheet.today, "call_date")[owners] - ADJUSTMENT_DAYS
    prices = rows.fraction("call_price", default=1)[owners]
    columns = {
        "days": periods.payments[each] - sheet.today,
        "flows": interest + repaid,
        "redemptions": prices * (periods.outstanding[each] - repaid),
        "may_call": (periods.payments[each] >= earliest) & ~is_last,
    }
    table = {}
    for name, values in columns.items():
        table[name] = np.zeros((len(counts), counts.max()), values.dtype)
        table[name][owners, places] = values
    return table | {"days": np.maximum.accumulate(table["days"], axis=1)}


def _split(table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """What is paid before the first call needs no model. The rest moves to the first place."""
    may_call, flows = table["may_call"], table["flows"]
    is_late = np.logical_or.accumulate(may_call, axis=1)
    firsts, length = (~is_late).sum(axis=1), may_call.sum(axis=1).max() + 1
    places = firsts[:, np.newaxis] + np.arange(length)
    late = {
        name: np.take_along_axis(cells, np.minimum(places, flows.shape[1] - 1), axis=1)
        for name, cells in table.items()
    }
    late["flows"] *= places < flows.shape[1]
    early = flows * ~is_late
    width = np.flatnonzero(early.any(axis=0)).max(initial=0) + 1
    return late | {"early_days": table["days"][:, :width], "early_flows": early[:, :width]}


def _price(
    rate_years: Floats, spread_years: Floats, terms: Terms, inputs: FloatMatrix, time: Time
) -> FloatMatrix:
    spread, volatility = inputs[:2]
    rates, spreads = np.split(inputs[2:], [len(rate_years)])

    def years_left(name: str, gone: int = time.carried) -> FloatMatrix:
        return np.maximum(terms[name].T - gone, 0) / 365

    def discounts(years: FloatMatrix) -> FloatMatrix:
        yields = spread + interpolated(rate_years, rates, years)
        yields += interpolated(spread_years, spreads, years)
        return np.exp(-yields * years[..., np.newaxis])

    early = discounts(years_left("early_days")) * terms["early_flows"].T[..., np.newaxis]
    years = years_left("days")
    return early.sum(axis=0) + short_rate.callable_value(
        years,
        years_left("days", time.elapsed),
        terms["flows"].T,
        terms["redemptions"].T,
        terms["may_call"].T & (years > 0),
        discounts(years),
        np.maximum(volatility, 0),
        terms["reversions"],
    )


def _is_callable(rows: Rows) -> Bools:
    return rows.given("call_date") & rows.given("volatility")


def _outside(column: str, low: float, high: float, problem: str) -> Check:
    def is_wrong(rows: Rows) -> Bools:
        return _is_callable(rows) & ((rows.number(column) < low) | (rows.number(column) > high))

    return Check(column, is_wrong, f"is not from {low:g} to {high:g}. {problem}")


_HAS_CALL = pl.col("call_date").is_not_null() | pl.col("call_date_tenor").is_not_null()
CALLABLE = Variant(
    _bonds,
    applies=_is_callable,
    takes=("volatility",),
    declares={
        "call_date": Column("date_or_tenor", is_common=True),
        "call_price": Column("number", unit="%", is_common=True),
        "mean_reversion": Column("number", unit="%", small=True, is_common=True),
    },
    checks=(
        _outside("call_price", 10, 300, "Give it per 100, or leave it blank."),
        _outside("mean_reversion", 0, _MOST_REVERSION, "Give it in percent a year."),
        _outside(
            "volatility",
            0,
            _MOST_VOLATILITY,
            "Give the short rate's, in percent a year: 0.9 is 90 basis points.",
        ),
    ),
    doubts=(
        Suspicion(
            "fraction",
            _HAS_CALL & (pl.col("volatility") < 0.05),
            "Its `volatility` looks like a fraction, but is read in percent: 0.9 is 90 bp.",
        ),
        Suspicion(
            "fraction",
            _HAS_CALL & pl.col("mean_reversion").is_between(0, 0.3, "none"),
            "Its `mean_reversion` looks like a fraction, but is read in percent, as in 3.",
        ),
        Suspicion(
            "callable",
            pl.col("call_date") > pl.col("maturity"),
            "Its `call_date` is after its `maturity`, so it is valued as a plain bond.",
        ),
        Suspicion(
            "callable",
            ~_HAS_CALL & (pl.col("call_price") > 0),
            "It has a `call_price` and no `call_date`, so it is valued as a plain bond.",
        ),
    ),
    reads_only_with="volatility",
)
