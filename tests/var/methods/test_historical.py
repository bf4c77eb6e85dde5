from datetime import date

import numpy as np
import pytest
from mapping.markets import after
from var.worlds import LAST_DAY, components, contributions_of, figure, replayed_day, stock_day

from varflow.core.caveats import Caveat
from varflow.var.engine import compute_var


def historical(pnl, confidence, **var):
    return stock_day(pnl, methods="historical", confidence=confidence, **var)


def shuffled(values):
    return np.random.default_rng(3).permutation(values)


def test_the_tail_is_counted_in_exact_arithmetic():
    row = figure(historical(-shuffled(np.arange(1.0, 501)), 0.99))
    assert (row["var"], row["es"]) == pytest.approx((496, 498))


def test_ten_scenarios_at_ninety_percent_give_the_worst():
    row = figure(historical([-99.0] * 60 + [*shuffled(-np.arange(1.0, 11))], 0.9, history=10))
    assert (row["var"], row["es"]) == pytest.approx((10, 10))


def test_the_last_loss_in_the_shortfall_counts_by_its_fraction():
    row = figure(historical(-shuffled(np.arange(1.0, 251)), 0.99, history=250))
    assert (row["var"], row["es"]) == pytest.approx((248, (250 + 249 + 0.5 * 248) / 2.5))


def test_fifty_scenarios_are_refused_at_99_but_serve_at_95():
    figures = compute_var(historical(-np.arange(1.0, 101), [0.95, 0.99], history=50))
    assert set(figures.results["confidence"]) == {0.95}
    assert "99% needs at least 100 scenarios, and there are 50" in figures.refused["historical"]


def test_a_short_history_is_flagged_and_its_empty_first_day_is_no_scenario():
    day = historical([np.nan, *-np.arange(1.0, 201)], 0.99)
    assert figure(day)["var"] == pytest.approx(199)
    assert compute_var(day).warnings == [
        Caveat(
            "short_history",
            "historical: There are fewer than its 500 days of returns.",
            "historical",
        )
    ]


def test_linsmeier_and_pearsons_fifth_worst_of_a_hundred_and_its_day():
    worst = [-143_207, -131_563, -123_973, -97_452, -78_476, -72_139]
    pnl = [*worst, *np.linspace(-60_079, 212_050, 92), -97_230, 0]
    row = figure(historical(pnl, 0.95, history=100))
    assert row["var"] == pytest.approx(97_230)
    assert row["scenario_date"] == date(2024, 6, 27)


def test_linsmeier_and_pearsons_first_scenario_moves_rates_in_proportion():
    def continuous(simple):
        return 100 * np.log1p(simple / 100 * 90 / 360) * 365 / 91

    before, then, today = continuous(np.array([6.5, 6.5625, 6.0625]))
    quiet = np.zeros(60)
    returns = {
        "GBP.R090": [*quiet, -(then - before) / 400, -(today - then) / 400],
        "GBP.XS": [*quiet, np.log(1.00243), 0],
        "USD.R090": [*quiet, 0, 0],
    }
    levels = {"GBP.R090": today, "GBP.XS": 1.5355, "USD.R090": continuous(5.46875)}
    sold = [
        {"type": "cashflow", "currency": "GBP", "notional": -10e6, "maturity": after(91)},
        {"type": "cashflow", "notional": 15e6, "maturity": after(91)},
    ]
    var = {"methods": "historical", "history": 10, "confidence": 0.9}
    day = replayed_day(sold, returns, levels, var=var, series={"GBP.R090": {"returns": "relative"}})
    # The paper prints its rates to a tenth of a basis point, which is worth 37 dollars.
    assert figure(day)["var"] - day.values[0] == pytest.approx(362_631, abs=19)


@pytest.mark.parametrize(
    ("kind", "today", "rise"), [("log", 4.0, 0.5), ("relative", 4.0, 1.0), ("relative", -0.2, 0.5)]
)
def test_a_yields_rise_from_2_to_2_and_a_half_replayed_at_todays_level(kind, today, rise):
    flow = [{"type": "cashflow", "notional": 1e6, "maturity": after(5 * 365)}]
    moves = [0.0] * 60 + [-5 * 0.5 / 100] + [0.0] * 9 + [-5 * (today - 2.5) / 100]
    window = {"from": date(2024, 6, 14), "to": date(2024, 6, 27)}
    var = {"methods": "historical", "confidence": 0.9, "historical": window}
    day = replayed_day(
        flow, {"USD.Z05": moves}, {"USD.Z05": today}, var=var, series={"USD.Z05": {"returns": kind}}
    )
    assert figure(day)["var"] == pytest.approx(
        1e6 * (np.exp(-today / 20) - np.exp(-(today + rise) / 20))
    )


def test_a_negative_oil_price_is_replayed_as_an_absolute_change():
    barrels = [{"type": "commodity", "underlying": "WTI.C00", "quantity": 1000.0}]
    day = replayed_day(
        barrels,
        {"WTI.C00": [0.0] * 98 + [-55.29, 45.89]},
        {"WTI.C00": 8.91},
        var={"methods": "historical", "confidence": 0.99, "history": 100},
        series={"WTI.C00": {"returns": "absolute"}},
    )
    assert figure(day)["var"] == pytest.approx(55_290)


def test_age_weights_against_a_plain_loop():
    pnl = np.random.default_rng(5).normal(0, 1e4, 300)
    weights = 0.98 ** np.arange(300)[::-1] * 0.02 / (1 - 0.98**300)
    left, total = 0.05, 0.0
    for loss, weight in sorted(zip(-pnl, weights, strict=True), reverse=True):
        total += loss * min(weight, left)
        if (left := left - weight) <= 0:
            break
    row = figure(historical(pnl, 0.95, history=300, historical={"decay": 0.98}))
    assert (row["var"], row["es"]) == pytest.approx((loss, total / 0.05))


def test_age_weights_that_leave_too_few_scenarios_are_refused():
    figures = compute_var(historical(-np.arange(1.0, 501), 0.99, historical={"decay": 0.8}))
    assert figures.results.is_empty()
    assert "Raise `decay`" in figures.refused["historical"]


def test_a_stressed_window_runs_beside_the_latest_days():
    pnl = np.concatenate([-10 * np.arange(1.0, 101), -np.arange(1.0, 501)])
    dates = np.busday_offset(np.datetime64(LAST_DAY), np.arange(-599, 1)).tolist()
    stressed = {"method": "historical", "from": dates[0], "to": dates[99]}
    day = stock_day(
        pnl, methods=["historical", "stressed"], confidence=0.95, variants={"stressed": stressed}
    )
    assert figure(day, method="historical")["var"] == pytest.approx(476)
    row = figure(day, method="stressed")
    assert (row["var"], row["scenario_date"]) == (pytest.approx(960), dates[95])


@pytest.mark.parametrize(
    ("first", "last", "reason"),
    [
        (date(2024, 1, 1), date(2024, 12, 31), "after the date of the VaR"),
        (date(2008, 1, 1), date(2008, 12, 31), "no returns in its window"),
    ],
)
def test_a_window_outside_the_history_is_refused(first, last, reason):
    day = historical(-np.arange(1.0, 501), 0.95, historical={"from": first, "to": last})
    assert reason in compute_var(day).refused["historical"]


def test_a_longer_horizon_scales_the_returns_and_revalues():
    row = figure(historical([0.0] * 99 + [-1e5], 0.99, history=100, horizon_days=4))
    assert row["var"] == pytest.approx(1e6 * (1 - 0.9**2))


def test_a_young_series_is_flagged_or_refused_for_its_own_books_only():
    moves = np.random.default_rng(1).normal(0, 0.01, (2, 500))
    moves[1, :300] = np.nan
    rows = [
        {"book": "old", "type": "equity", "notional": 1e6},
        {"book": "young", "type": "commodity", "underlying": "GLD.C00", "notional": 1e6},
    ]
    early = {"method": "historical", "from": date(2022, 8, 1), "to": date(2023, 6, 1)}
    var = {"methods": ["historical", "early"], "confidence": 0.99, "variants": {"early": early}}
    returns = {"USD.SE": moves[0], "GLD.C00": moves[1]}
    figures = compute_var(replayed_day(rows, returns, {"USD.SE": 1, "GLD.C00": 1}, var=var))
    assert figures.warnings[0].message.startswith(
        "historical: For firm, young: GLD.C00 lacks returns"
    )
    assert figures.results.filter(method="early")["book"].to_list() == ["old"]
    assert set(contributions_of(figures).filter(method="early")["book"]) == {"old"}
    assert figures.refused["early"].startswith("For firm, young: GLD.C00 has no returns")


def test_components_are_what_each_series_lost_on_the_day_behind_the_figure():
    rows = [
        {"type": "equity", "notional": 1e6},
        {"type": "cashflow", "notional": 1e9, "maturity": after(1)},
    ]
    returns = {"USD.SE": [0.0] * 99 + [-1e-3], "USD.R030": [0.0] * 99 + [-1e-5]}
    var = {"methods": "historical", "confidence": 0.99, "history": 100}
    split = components(replayed_day(rows, returns, {"USD.SE": 1, "USD.R030": 0}, var=var))
    assert split == pytest.approx({"USD.SE": 1000, "USD.R030": 1e9 * 12e-5 / 365}, rel=1e-3)
