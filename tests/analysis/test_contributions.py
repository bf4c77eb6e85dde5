import numpy as np
import polars as pl
import pytest
from analysis.trading_day import (
    METHODS,
    PARAMETRIC,
    TRADES,
    Z99,
    by_name,
    day_of,
    day_with,
    history,
    plain_var,
    positions,
    var_by_a_real_run,
)
from pytest import approx

from varflow.analysis import parts
from varflow.analysis.contributions import contributions
from varflow.analysis.measure import Measure
from varflow.core.errors import InputError, VarflowError
from varflow.mapping.registry import MAPS
from varflow.var.engine import compute_var

HELD = positions(TRADES)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("by", ["series", "risk_class", "currency", "book", "trade"])
def test_components_add_up_to_the_var(method, by):
    rows = contributions(day_of(), Measure(method, 0.99, 1), by, top=4)
    assert rows["component"].sum() == approx(var_by_a_real_run(HELD, method), rel=1e-12)
    assert rows["share"].sum() == approx(1, rel=1e-12)
    assert rows.height <= 5


@pytest.mark.parametrize("by", ["series", "book", "trade", "spread", "curve"])
def test_components_add_up_on_another_dataset_with_roll_down(by):
    day = day_of(horizon_days=[10], roll_down=True, parametric={"dataset": "monthly"})
    var = compute_var(day).results.filter(book="rates")["var"].item()
    rows = contributions(day, Measure("parametric", 0.99, 10), by, "rates")
    assert rows["component"].sum() == approx(var, rel=1e-12)


@pytest.mark.parametrize("mapping", MAPS)
def test_components_by_trade_add_up_under_every_map(mapping):
    day = day_of(mapping=mapping)
    var = plain_var(day.exposures[0], day.dataset.covariance)
    assert contributions(day, PARAMETRIC, "trade")["component"].sum() == approx(var, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_marginal_and_standalone_var_of_a_trade_are_those_of_real_runs(method):
    rows = contributions(day_of(), Measure(method, 0.99, 1), "trade")
    whole = var_by_a_real_run(HELD, method)
    for trade in ("payer", "calls"):
        without = var_by_a_real_run(HELD.filter(pl.col("id") != trade), method)
        alone = var_by_a_real_run(HELD.filter(id=trade), method)
        assert by_name(rows, "marginal")[trade] == approx(whole - without, rel=1e-7)
        assert by_name(rows, "standalone")[trade] == approx(alone, rel=1e-7)


@pytest.mark.parametrize("method", ["parametric", "historical"])
def test_a_component_is_the_slope_of_var_in_the_size_of_the_trade(method):
    def var_at(scale):
        notional = pl.col("notional") * pl.when(id="bund").then(scale).otherwise(1.0)
        return var_by_a_real_run(HELD.with_columns(notional), method)

    row = contributions(day_of(), Measure(method, 0.99, 1), "trade").filter(part="bund")
    slope = (var_at(1.0001) - var_at(0.9999)) / 0.0002
    value = day_of(HELD.filter(id="bund")).values[0]
    assert row["component"].item() == approx(slope, rel=1e-6)
    assert row["incremental"].item() == approx(slope / value, rel=1e-6)


def test_two_series_by_hand():
    day = day_with(
        {"EUR.XS": 0.01, "USD.SE": 0.02},
        [[1, 0.5], [0.5, 1]],
        {"a": {"EUR.XS": 300, "USD.SE": 250}},
    )
    euro = contributions(day, PARAMETRIC).filter(part="EUR.XS").row(0, named=True)
    # Deviations of 3 and 5 at a correlation of a half make 7.
    assert euro["standalone"] == approx(3 * Z99)
    assert euro["marginal"] == approx((7 - 5) * Z99)
    assert euro["component"] == approx((9 + 7.5) / 7 * Z99)
    assert euro["incremental"] == approx((9 + 7.5) / 7 * Z99 / 300)


def test_historical_var_of_a_risk_class_moves_only_its_series():
    rows = contributions(
        day_of(HELD.filter(id="dax")), Measure("historical", 0.99, 1), "risk_class"
    )
    past, value = history(), -700_000 * 1.07
    for risk_class, series in (("equity", "EUR.SE"), ("fx", "EUR.XS")):
        pnl = value * np.expm1(past.returns[:, past.column[series]])
        assert by_name(rows, "standalone")[risk_class] == approx(-np.sort(pnl)[4])  # 5th of 420


def test_a_book_splits_into_those_under_it_and_its_own_positions():
    day = day_of()
    rows = contributions(day, PARAMETRIC, "book", "rates")
    assert set(rows["part"]) == {"rates", "rates/eur", "rates/usd"}
    assert by_name(rows, "amount")["rates"] == approx(400_000 * 1.26)
    own = day.exposures[day.books.index("rates/usd")]
    assert by_name(rows, "standalone")["rates/usd"] == approx(
        plain_var(own, day.dataset.covariance)
    )


@pytest.mark.parametrize("method", ["parametric", "historical"])
def test_parts_past_the_top_are_one_part(method):
    rows = contributions(day_of(), Measure(method, 0.99, 1), "trade", top=2)
    rest = HELD.filter(~pl.col("id").is_in(rows["part"].to_list()))
    assert rows["part"][2] == "(9 more)"
    assert rows["standalone"][2] == approx(var_by_a_real_run(rest, method))


def test_trades_in_blocks_give_the_same_answer(monkeypatch):
    whole = contributions(day_of(), PARAMETRIC, "trade", top=3)
    monkeypatch.setattr(parts, "BLOCK_CELLS", 4 * len(history().series))
    assert contributions(day_of(), PARAMETRIC, "trade", top=3).equals(whole)


@pytest.mark.parametrize("method", ["parametric", "historical"])
@pytest.mark.parametrize("by", ["series", "book", "trade"])
def test_a_book_without_risk_has_no_shares(method, by):
    day = day_of(positions("c,cash,cash,USD,100,,,,,,,,,,,\n"))
    rows = contributions(day, Measure(method, 0.99, 1), by)
    assert rows["component"].sum() == 0
    assert rows["share"].null_count() == rows.height


def test_a_failed_book_is_never_explained_and_its_neighbours_are():
    day = day_of(positions(TRADES + "rub,fx,cash,RUB,100,,,,,,,,,,,\n"))
    with pytest.raises(VarflowError, match="firm has no figures"):
        contributions(day, PARAMETRIC)
    rows = contributions(day, PARAMETRIC, "trade", "rates")
    assert rows["component"].sum() == approx(var_by_a_real_run(HELD, book="rates"))


def test_a_mistyped_book_or_split_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "rates/usd"'):
        contributions(day_of(), PARAMETRIC, book="rates/us")
    with pytest.raises(InputError, match='Did you mean "currency"'):
        contributions(day_of(), PARAMETRIC, by="curency")


def test_an_id_in_two_books_is_two_parts():
    held = positions("x,a,cash,EUR,300,,,,,,,,,,,\nx,b,cash,EUR,100,,,,,,,,,,,\n")
    rows = contributions(day_of(held), PARAMETRIC, "trade")
    assert by_name(rows, "share") == approx({"x (a)": 0.75, "x (b)": 0.25})


def test_a_position_worth_nothing_has_no_incremental_var():
    held = positions("x,a,cash,EUR,100,,,,,,,,,,,\ny,a,cash,USD,-107.0000001,,,,,,,,,,,\n")
    row = contributions(day_of(held), PARAMETRIC, "book").row(0, named=True)
    assert (row["share"], row["incremental"]) == (approx(1), None)
