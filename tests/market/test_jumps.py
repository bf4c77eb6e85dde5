"""Splits leave levels as quoted and returns unbroken, and any other jump says what it may be."""

import math
import tomllib

import numpy as np
import polars as pl
import pytest
from support.projects import weekdays

from varflow.core.errors import InputError
from varflow.market.factors import build_history
from varflow.market.quality import find_issues
from varflow.market.quotes import QUOTES
from varflow.settings.file import parse_settings
from varflow.settings.market import MarketSettings

DAYS = weekdays(100)
TRUE = 80 * np.exp(np.random.default_rng(3).normal(0, 0.012, len(DAYS)).cumsum())
AT = 70


def built(prices, name="ACME", **given):
    settings = MarketSettings(series={"ACME": {"kind": "equity"}}, **given)
    rows = [(day, name, price, "price", "") for day, price in zip(DAYS, prices, strict=True)]
    rows += [(day, "USD.SE", level, "price", "") for day, level in zip(DAYS, TRUE, strict=True)]
    quotes = pl.DataFrame(rows, QUOTES, orient="row").drop_nans("value")
    history = build_history(quotes, settings, DAYS[0], DAYS[-1])
    column = history.column[name]
    issues = find_issues(quotes, history, settings).filter(pl.col("kind") != "gap")
    return history.levels[:, column], history.returns[:, column], issues.rows()


def divided(ratio, start=AT, stop=None):
    prices = TRUE.copy()
    prices[start:stop] /= ratio
    return prices


def entries(detail):
    return tomllib.loads(detail[detail.index("\n") :])


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 4, 7, 10, 20, 50, 1 / 2, 1 / 8, 1 / 30])
def test_a_split_is_flagged_and_its_own_entry_cures_it(ratio):
    prices = divided(ratio)
    ((day, _, kind, detail),) = built(prices)[2]
    assert (day, kind) == (DAYS[AT], "split")
    assert "real move" in detail and "another currency" in detail
    levels, returns, issues = built(prices, **entries(detail))
    assert levels.tolist() == prices.tolist()
    assert returns[1:] == pytest.approx(np.diff(np.log(TRUE)), abs=1e-9)
    assert issues == []


@pytest.mark.parametrize("fill", ["previous", "em"])
def test_a_split_in_a_suspension_divides_the_level_that_is_carried(fill):
    prices = divided(4)
    prices[AT - 2 : AT + 3] = np.nan
    splits = [{"series": "ACME", "date": DAYS[AT], "ratio": 4}]
    levels, returns, issues = built(prices, splits=splits, datasets={"fill": fill})
    unsplit, expected, _ = built(np.where(np.isnan(prices), np.nan, TRUE), datasets={"fill": fill})
    assert levels[AT - 1 : AT + 1] == pytest.approx(unsplit[AT - 1 : AT + 1] / [1, 4], rel=1e-9)
    assert returns[1:] == pytest.approx(expected[1:], abs=1e-9)
    assert issues == []


def test_a_real_crash_is_accepted_by_a_ratio_of_one():
    splits = [{"series": "ACME", "date": DAYS[AT], "ratio": 1}]
    _, returns, issues = built(divided(3), splits=splits)
    assert returns[AT] == pytest.approx(math.log(TRUE[AT] / 3 / TRUE[AT - 1]))
    assert [kind for _, _, kind, _ in issues] == ["outsize"]


@pytest.mark.parametrize(("name", "ratio"), [("ACME", 1.25), ("ACME", 1.68), ("USD.VIX", 0.5)])
def test_a_move_that_no_split_would_explain_is_only_outsize(name, ratio):
    assert [kind for _, _, kind, _ in built(divided(ratio), name)[2]] == ["outsize"]


@pytest.mark.parametrize("ratio", [100, 0.01])
def test_pence_for_pounds_are_not_called_a_split(ratio):
    ((_, _, kind, detail),) = built(divided(ratio))[2]
    assert kind == "jump" and "100-fold" in detail
    assert "jump" not in [row[2] for row in built(divided(ratio), **entries(detail))[2]]


@pytest.mark.parametrize(("ratio", "days"), [(2, 1), (100, 2), (1.62, 1)])
def test_a_jump_that_is_undone_is_a_slip_and_its_overrides_cure_it(ratio, days):
    prices = divided(ratio, AT, AT + days)
    *_, (day, _, kind, detail) = built(prices)[2]
    assert (day, kind) == (DAYS[AT + days], "slip")
    _, returns, issues = built(prices, **entries(detail))
    assert np.abs(returns[1:]).max() < 0.05
    assert {kind for _, _, kind, _ in issues} == {"override"}


def test_the_good_quotes_between_two_slips_are_not_called_one():
    prices = divided(2, AT, AT + 1)
    prices[AT + 4] /= 2
    slips = [entries(detail) for _, _, kind, detail in built(prices)[2] if kind == "slip"]
    assert [each["date"] for slip in slips for each in slip["overrides"]] == [
        DAYS[AT],
        DAYS[AT + 4],
    ]


@pytest.mark.parametrize(("quoted", "stated"), [(1, 4), (4, 0.25), (4, 2)])
def test_an_entry_that_does_not_fit_the_prices_is_flagged(quoted, stated):
    splits = [{"series": "ACME", "date": DAYS[AT], "ratio": stated}]
    ((_, _, kind, detail),) = built(divided(quoted), splits=splits)[2]
    assert kind == "split" and "Remove it if the prices are adjusted" in detail


def test_only_a_price_can_split():
    with pytest.raises(InputError, match="cannot split"):
        parse_settings(b'[[splits]]\nseries = "EUR.XS"\ndate = 2024-06-28\nratio = 2', "x")


def test_yields_written_as_fractions_are_flagged_when_they_start():
    rows = [(day, "USD.Z10", 0.04 + n / 1e4, "zero", "continuous") for n, day in enumerate(DAYS)]
    quotes, settings = pl.DataFrame(rows, QUOTES, orient="row"), MarketSettings()
    issues = find_issues(quotes, build_history(quotes, settings, DAYS[0], DAYS[-1]), settings)
    assert issues.select("date", "kind").rows() == [(DAYS[0], "unit")]
