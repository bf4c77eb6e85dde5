"""Options on equities and commodity futures that may be exercised on any day.

A call is priced as the put that has its price and strike, and its rate and yield, changed round.
"""

from functools import partial

import numpy as np

from varflow.core.arrays import FloatMatrix
from varflow.products.claims.formula import Formula, Model, Terms, Time
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.models.early_exercise import Put, boundaries, premiums
from varflow.products.product import Resolve, Variant
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import Column
from varflow.products.terms.rows import Rows

_LEAST_DEVIATION, _LEAST_PRICE = 1e-5, 1e-30
# From so many days to expiry on, the premium is summed over so many points in time.
_POINTS = {0: 4, 100: 5, 400: 6, 1_100: 14}
# Today's boundary is moved along its slopes, until the rate times the square of the move is this.
_FARTHEST, _BUMP = 4e-3, 1e-5


def _american(rows: Rows, sheet: ClaimSheet, european: Resolve) -> None:
    days = rows.days(sheet.today, "expiry", "maturity") - sheet.today
    lengths = np.searchsorted(list(_POINTS), days)
    for length in np.unique(lengths):
        alike = rows.part(
            ("points", length), partial(np.equal, lengths, length), version=sheet.today
        )
        european(alike, sheet)
        _hold(alike, sheet, list(_POINTS.values())[max(length - 1, 0)])


def _hold(rows: Rows, sheet: ClaimSheet, points: int) -> None:
    """In place of the European options that have just been written."""
    contract, option = sheet.options.pop()
    terms = {
        "days": option.days,
        "strikes": contract.strikes,
        "is_call": option.signs > 0,
        "is_future": rows.holds("type", "commodity_option"),
        "yields": rows.fraction("dividend_yield", default=0),
    }
    steps = option.forward_steps
    formula = Formula(
        rows.trades,
        contract.sizes,
        sheet.pay(sheet.spot(rows, rows.text("currency")), sheet.today),
        option.days,
        Model(_price, partial(_todays_boundaries, points), width=2),
        terms,
        amounts=[(contract.underlying, steps), (contract.numeraire, steps / 50)],
        option=option,
        pays_value=True,
    )
    sheet.formulas.append(formula)


def _as_puts(terms: Terms, inputs: FloatMatrix, time: Time) -> tuple[Put, FloatMatrix, FloatMatrix]:
    """The puts, the prices of their underlyings, and what each is to be multiplied by."""
    delivered, discount, volatility = inputs
    days, strikes, is_call, is_future, yields = (
        terms[name][:, np.newaxis] for name in ("days", "strikes", "is_call", "is_future", "yields")
    )
    rate = -np.log(discount)
    # A future yields the rate of interest.
    income = np.where(is_future, rate, yields * np.maximum(days - time.carried, 0) / 365)
    spots = np.maximum(delivered * np.exp(income), _LEAST_PRICE)
    root_years = np.sqrt(np.maximum(days - time.elapsed, 0) / 365)
    deviation = np.maximum(volatility * root_years, _LEAST_DEVIATION)
    put = Put(np.where(is_call, income, rate), np.where(is_call, rate, income), deviation)
    scales = np.where(is_call, spots, strikes)
    return put, np.where(is_call, strikes, spots) / scales, scales


def _shape(put: Put) -> FloatMatrix:
    """Three numbers in which the boundary is nearly straight."""
    yields = np.copysign(np.log(1 + np.abs(put.income) / put.rate), put.income)
    return np.array([np.log(put.rate), yields, np.log(put.deviation)])


def _todays_boundaries(points: int, terms: Terms, inputs: FloatMatrix) -> Terms:
    shapes = _shape(_as_puts(terms, inputs, Time())[0].above_zero())
    rates, incomes, deviations = (shapes + _BUMP * np.eye(3, 4, 1)[:, np.newaxis]).reshape(3, -1)
    incomes = np.copysign(np.expm1(np.abs(incomes)), incomes)
    bumped = Put(np.exp(rates), np.exp(rates) * incomes, np.exp(deviations))
    edges = boundaries(bumped, points).reshape(points, -1, 4).transpose(1, 0, 2)
    return {
        "shapes": shapes[:, :, 0].T,
        "edges": edges[:, :, :1],
        "slopes": (edges[:, :, 1:] - edges[:, :, :1]) / _BUMP,
    }


def _price(terms: Terms, inputs: FloatMatrix, time: Time) -> FloatMatrix:
    put, spots, scales = _as_puts(terms, inputs, time)
    logs = np.log(spots)
    prices, is_early = put.european(logs), put.may_exercise
    if len(rows := np.flatnonzero(is_early.any(axis=1))):
        put = put.take(rows).above_zero()
        moves = _shape(put) - terms["shapes"][rows].T[:, :, np.newaxis]
        edges = terms["edges"][rows] + terms["slopes"][rows] @ moves.transpose(1, 0, 2)
        edges = edges.transpose(1, 0, 2)
        weights = np.maximum(put.rate, -put.income)
        if (is_far := weights * (moves * moves).sum(axis=0) > _FARTHEST).any():
            edges[:, is_far] = boundaries(put.take(is_far), len(edges))
        prices[rows] += premiums(put, logs[rows], edges) * is_early[rows]
    return scales * np.maximum(prices, 1 - spots)


def _is_american(rows: Rows) -> np.ndarray:
    return rows.holds("exercise", "american")


_STYLES = {"e": "european", "euro": "european", "a": "american", "amer": "american"}
AMERICAN = Variant(
    _american,
    applies=_is_american,
    declares={"exercise": Column("choice", ("european", "american"), _STYLES, is_common=True)},
    checks=(
        Check(
            "exercise",
            lambda rows: _is_american(rows) & rows.holds("volatility_type", "normal"),
            "needs a lognormal volatility.",
        ),
    ),
)
