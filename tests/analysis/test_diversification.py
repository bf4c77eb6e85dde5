import numpy as np
import polars as pl
import pytest
from analysis.trading_day import (
    PARAMETRIC,
    TRADES,
    by_name,
    day_of,
    day_with,
    positions,
    var_by_a_real_run,
)
from pytest import approx

from varflow.analysis.contributions import contributions
from varflow.analysis.diversification import benefit_by_pair, by_risk_class, pairs
from varflow.analysis.measure import Measure
from varflow.analysis.relative import relative_var
from varflow.core.errors import InputError

HELD = positions(TRADES)


def test_henrards_portfolio_3():
    day = day_with(
        {"DKK.XS": 0.007408, "EUR.XS": 0.007496, "GLD.C00": 0.008365},
        [[1, 0.99, 0.43], [0.99, 1, 0.44], [0.43, 0.44, 1]],
        {"p3": {"GLD.C00": 4_800_000, "DKK.XS": 10_000_000, "EUR.XS": -15_000_000}},
    )
    row = by_risk_class(day, Measure("parametric", 0.95, 1)).row(0, named=True)
    assert row["commodity"] == approx(66_044.16, abs=0.005)
    assert row["fx"] == approx(66_572.51, abs=0.005)
    assert row["rates"] == 0
    assert row["var"] == approx(70_467.56, abs=0.005)
    assert row["diversification"] == approx(66_044.16 + 66_572.51 - 70_467.56, abs=0.015)


def test_henrards_diversification_by_pair():
    correlation = np.array([[1, 0.96, -0.51], [0.96, 1, -0.50], [-0.51, -0.50, 1]])
    benefit = benefit_by_pair(np.array([5_163, 560_238, 70_467]), correlation, 533_778)
    assert benefit[np.triu_indices(3, 1)] == approx([198, 939, 101_257], abs=0.5)


@pytest.mark.parametrize("by", ["book", "risk_class", "currency", "trade"])
def test_benefits_by_pair_add_up_to_the_whole_benefit(by):
    day = day_of()
    undiversified = contributions(day, PARAMETRIC, by)["standalone"].sum()
    benefit = pairs(day, PARAMETRIC, by)["benefit"].sum()
    assert benefit == approx(undiversified - var_by_a_real_run(HELD), rel=1e-11)


def test_two_books_have_the_correlation_of_their_series_and_one_without_risk_has_none():
    books = {"a": {"EUR.XS": 100}, "b": {"USD.SE": -70}, "c": {"USD.SE": 0}}
    rows = pairs(
        day_with({"EUR.XS": 0.01, "USD.SE": 0.02}, [[1, 0.3], [0.3, 1]], books), PARAMETRIC
    )
    assert rows["correlation"].to_list() == [approx(-0.3), None, None]
    assert rows["benefit"][1:].to_list() == [0, 0]


@pytest.mark.parametrize("method", ["parametric", "historical"])
def test_every_book_by_risk_class(method):
    rows = by_risk_class(day_of(), Measure(method, 0.99, 1))
    gold = var_by_a_real_run(HELD.filter(id="gold"), method)
    assert by_name(rows, "commodity", "book")["firm"] == approx(gold)
    assert by_name(rows, "diversification", "book")["metals"] == approx(0, abs=1e-8)
    assert by_name(rows, "var", "book")["rates"] == approx(var_by_a_real_run(HELD, method, "rates"))


def test_correlations_have_no_historical_form():
    with pytest.raises(InputError, match="no historical form"):
        pairs(day_of(), Measure("historical", 0.99, 1))


@pytest.mark.parametrize("method", ["parametric", "historical", "filtered"])
def test_relative_var_is_that_of_the_book_with_the_benchmark_sold(method):
    rows = relative_var(day_of(), Measure(method, 0.99, 1), "rates/eur")
    assert {"firm", "rates", "rates/eur"}.isdisjoint(rows["book"])
    row = rows.filter(book="rates/usd").row(0, named=True)
    book, benchmark = HELD.filter(book="rates/usd"), HELD.filter(book="rates/eur")
    scale = day_of(book).values[0] / day_of(benchmark).values[0]
    for column, size in (("relative_var", 1), ("scaled_relative_var", scale)):
        sold = benchmark.with_columns(pl.col("notional") * -size)
        assert row[column] == approx(var_by_a_real_run(pl.concat([book, sold]), method))


def test_a_benchmark_is_not_scaled_to_a_negative_value():
    rows = relative_var(day_of(), PARAMETRIC, "metals", "equity/options")
    assert rows.select("scale", "scaled_relative_var").row(0) == (None, None)
