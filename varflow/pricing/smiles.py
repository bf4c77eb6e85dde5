"""Giving a formula its option's volatility. On a surface, that follows the option's moneyness."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, Ints, around
from varflow.market.market import Market
from varflow.pricing import black
from varflow.products.claims.formula import Formula, Model, Prepare, Price, Terms, Time
from varflow.products.claims.levels import NONE
from varflow.products.claims.sheet import ClaimSheet, ForwardContract
from varflow.products.claims.volatilities import OptionTerms, volatility_level


def formulas_of(sheet: ClaimSheet) -> list[Formula]:
    """The sheet's, and its European options that are on a surface, each with all of its levels."""
    options = [_european(*each) for each in sheet.options if (each[1].surface != NONE).any()]
    return [own for each in (*sheet.formulas, *options) for own in _with_levels(each, sheet.market)]


def _european(contract: ForwardContract, option: OptionTerms) -> Formula:
    terms = {"strikes": contract.strikes, "signs": option.signs, "days": option.days}
    return Formula(
        contract.trades,
        contract.sizes,
        contract.numeraire,
        option.days,
        Model(_black),
        terms | {"is_normal": option.is_normal},
        amounts=[(contract.underlying, option.forward_steps)],
        option=option,
        only=option.surface != NONE,
        pays_value=True,
    )


def _black(terms: Terms, inputs: FloatMatrix, time: Time) -> FloatMatrix:
    (forwards, volatilities), is_normal = inputs, terms["is_normal"]
    root_years = np.sqrt(np.maximum(terms["days"] - time.elapsed, 0) / 365)[:, np.newaxis]
    deviations = np.maximum(volatilities * root_years, black.LEAST_DEVIATION)
    prices = np.empty_like(forwards)
    for rows, model in (is_normal, black.normal_values), (~is_normal, black.lognormal_values):
        if rows.any():
            strikes, signs = (terms[name][rows, np.newaxis] for name in ("strikes", "signs"))
            ones = np.ones_like(forwards[rows])
            prices[rows] = model(forwards[rows], ones, strikes, deviations[rows], signs)
    return prices


def _with_levels(formula: Formula, market: Market) -> Iterator[Formula]:
    if (option := formula.option) is None:
        yield formula
        return
    ones = np.ones(len(option.days))
    only = ones > 0 if formula.only is None else formula.only
    for place in np.unique(option.surface[only]):
        own = replace(formula, only=only & (option.surface == place))
        if place == NONE:
            yield replace(own, levels=[volatility_level(market, option, ones)])
            continue
        knots = np.unique([point.moneyness for point in list(market.surfaces.values())[place]])
        price, prepare, width = formula.model
        model = Model(partial(_price, knots, price), partial(_prepare, knots, prepare), width)
        levels = [volatility_level(market, option, knot * ones) for knot in knots]
        yield replace(own, model=model, levels=levels)


def _moneyness(knots: Floats, terms: Terms, inputs: FloatMatrix) -> FloatMatrix:
    forwards, *discounts = inputs[: -len(knots)]
    return (
        terms["strikes"][:, np.newaxis] * np.prod(discounts, axis=0) / np.maximum(forwards, 1e-30)
    )


def _at_moneyness(knots: Floats, terms: Terms, inputs: FloatMatrix, is_near: bool) -> FloatMatrix:
    """The inputs with one volatility in place of the smile."""
    moneyness, smile = _moneyness(knots, terms, inputs), inputs[-len(knots) :]
    if is_near:
        lower, upper = terms["lower"], terms["upper"]
        gaps = np.where(upper > lower, knots[upper] - knots[lower], np.inf)
        shares = (moneyness - knots[lower]) / gaps
    else:
        (lower, _), (upper, shares) = around(knots, moneyness)

    def at(places: Ints) -> FloatMatrix:
        return np.take_along_axis(smile, places[np.newaxis], axis=0)

    return np.concatenate([inputs[: -len(knots)], at(lower) + shares * (at(upper) - at(lower))])


def _price(
    knots: Floats, price: Price, terms: Terms, inputs: FloatMatrix, time: Time
) -> FloatMatrix:
    return price(terms, _at_moneyness(knots, terms, inputs, time.is_near), time)


def _prepare(knots: Floats, prepare: Prepare | None, terms: Terms, inputs: FloatMatrix) -> Terms:
    """Today's piece of the smile, which beyond its ends is flat."""
    upper = np.searchsorted(knots, _moneyness(knots, terms, inputs))
    piece = {"lower": np.maximum(upper - 1, 0), "upper": np.minimum(upper, len(knots) - 1)}
    return piece | dict(
        prepare(terms, _at_moneyness(knots, terms, inputs, False)) if prepare else {}
    )
