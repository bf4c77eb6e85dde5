import math
import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest
from market.quoting import (
    PAR,
    filled,
    history_from,
    levels,
    messy_market,
    quotes_of,
    returns,
    walk,
)
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from varflow.datasets.ewma import build_dataset
from varflow.market import quality
from varflow.market.business_days import business_days
from varflow.market.factors import (
    build_history,
    days_before,
    factor_options,
    overrides_on,
)
from varflow.settings.market import MarketSettings

NAN = math.nan
WTI = {"WTI.C00": [18.31, -36.98, 8.91]}


def test_business_days_are_the_weekdays_with_any_quote():
    quotes = quotes_of({"EUR.XS": [1.1, None, None, 1.2], "USD.SE": [5, 6]})
    saturday = quotes.head(1).with_columns(date=date(2024, 1, 6))
    days = business_days(pl.concat([quotes, saturday])["date"].unique().sort().to_numpy(), None)
    assert days.tolist() == [date(2024, 1, 1), date(2024, 1, 2), date(2024, 1, 4)]


def test_a_range_without_business_days_is_empty():
    quotes, day = quotes_of({"EUR.XS": [1.1]}), date(2025, 1, 1)
    for given in (quotes, quotes.clear()):
        history = build_history(given, MarketSettings(), day, day)
        assert history.levels.shape == (0, 0)
        assert quality.find_issues(given, history, MarketSettings()).is_empty()


def test_a_level_is_carried_until_it_is_stale():
    history = history_from(
        quotes_of({"RUB.XS": [None, 2, None, None, None, 3, 6], "USD.SE": [1] * 7}),
        datasets={"max_stale_days": 2},
    )
    assert_array_equal(levels(history, "RUB.XS"), [NAN, 2, 2, 2, NAN, 3, 6])
    assert_allclose(returns(history, "RUB.XS"), [NAN, NAN, 0, 0, NAN, NAN, math.log(2)])
    assert filled(history, "RUB.XS") == [False, False, True, True, False, False, False]


def test_cross_rates_go_through_their_basis_currencies():
    history = history_from(
        quotes_of({"EUR.XS": [1.1, None, 1.3]}),
        quotes_of({"CHF.XS": [1.05, 1.06, None]}, ("price", "EUR")),
        quotes_of({"PLN.XS": [0.2]}, ("price", "CHF")),
        quotes_of({"NZD.XS": [0.9]}, ("price", "AUD")),
    )
    assert_allclose(levels(history, "CHF.XS"), [1.155, 1.166, 1.166])
    assert levels(history, "PLN.XS")[0] == pytest.approx(0.231)
    assert "NZD.XS" not in history.series


def test_a_negative_price_is_treated_as_missing():
    history = history_from(quotes_of(WTI))
    assert_array_equal(levels(history, "WTI.C00"), [18.31, 18.31, 8.91])
    assert_allclose(returns(history, "WTI.C00"), [NAN, 0, math.log(8.91 / 18.31)])
    assert filled(history, "WTI.C00") == [False, True, False]


def test_a_negative_price_is_kept_with_absolute_returns():
    history = history_from(quotes_of(WTI), series={"WTI.C00": {"returns": "absolute"}})
    assert_allclose(returns(history, "WTI.C00"), [NAN, -55.29, 45.89])


def override(day, series, value=None):
    return {"date": date(2024, 1, day), "series": series, "value": value, "reason": "confirmed"}


def test_an_override_replaces_supplies_or_removes_a_quote():
    overrides = [override(2, "USD.SE", 11), override(3, "USD.SE", 12), override(4, "USD.SE")]
    quotes = quotes_of({"USD.SE": [10, 1100, None, 99], "EUR.XS": [1] * 4})
    history = history_from(quotes, overrides=overrides)
    assert_array_equal(levels(history, "USD.SE"), [10, 11, 12, 12])
    assert filled(history, "USD.SE") == [False, False, False, True]


def test_an_overridden_yield_keeps_its_convention_and_fx_is_in_usd():
    others = quotes_of({"EUR.XS": [2, 2, 2]}), quotes_of({"CHF.XS": [1, 1]}, ("price", "EUR"))
    overrides = [override(2, "USD.Z05", 4.1), override(3, "USD.Z05", 4.2), override(2, "CHF.XS", 3)]
    history = history_from(quotes_of({"USD.Z05": [4, 41]}, PAR), *others, overrides=overrides)
    assert_allclose(
        levels(history, "USD.Z05"), [200 * math.log(1 + y / 200) for y in (4, 4.1, 4.2)]
    )
    assert_array_equal(levels(history, "CHF.XS"), [2, 3, 3])


def test_overrides_are_kept_apart_from_the_options_of_every_day():
    settings = MarketSettings(overrides=[override(2, "USD.Z05", 4.1)])
    assert overrides_on(settings).rows() == [(date(2024, 1, 2), "USD.Z05", 4.1, "confirmed")]
    assert factor_options(settings) == factor_options(MarketSettings())
    assert factor_options(MarketSettings(datasets={"fill": "em"})) != factor_options(settings)


def test_a_backfilled_series_joins_on_its_first_day():
    index = walk(80, seed=1)
    history = history_from(
        quotes_of({"USD.SE": index, "NEW.US": [None] * 79 + [20]}),
        series={"NEW.US": {"backfill": "USD.SE"}},
    )
    assert_allclose(returns(history, "NEW.US")[1:], np.diff(np.log(index)), atol=1e-14)
    assert_array_equal(levels(history, "NEW.US")[-2:], [NAN, 20])
    assert build_dataset(history, "daily", MarketSettings()).series == ("NEW.US", "USD.SE")


def test_a_proxy_takes_over_without_a_false_return():
    history = history_from(
        quotes_of({"EUR.XS": [1.0, 1.1, 1.2, 1.3], "DKK.XS": [0.13, 0.14]}),
        series={
            "DKK.XS": {"proxy": "EUR.XS", "proxy_scale": 0.134},
            "AED.XS": {"proxy": "USD.XS", "proxy_scale": 0.2723},
        },
        datasets={"max_stale_days": 0},
    )
    assert_allclose(levels(history, "DKK.XS"), [0.13, 0.14, 0.1608, 0.1742])
    assert_allclose(returns(history, "DKK.XS")[1:], np.log([14 / 13, 12 / 11, 13 / 12]))
    assert filled(history, "DKK.XS") == [False, False, True, True]
    assert_array_equal(levels(history, "AED.XS"), [0.2723] * 4)
    assert_array_equal(returns(history, "AED.XS"), [NAN, 0, 0, 0])


def test_a_proxied_vertex_moves_by_as_many_basis_points():
    history = history_from(
        quotes_of({"USD.Z20": [4, 4.1]}), series={"USD.Z30": {"proxy": "USD.Z20"}}
    )
    assert returns(history, "USD.Z30")[1] == pytest.approx(-30 * 0.001)


def test_a_series_name_needs_no_quotes_in_the_settings():
    text = '[series.wti.c00]\nreturns = "absolute"\n[datasets.closing_times]\nJPY.SE = 06:00:00'
    settings = MarketSettings(**tomllib.loads(text))
    assert settings.declared["WTI.C00"].returns == "absolute"
    assert list(settings.datasets.closing_times) == ["JPY.SE"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"series": {"EUR.XS": {"returns": "absolute"}}}, "cannot have absolute"),
        ({"series": {"EUR.XS": {"kind": "equity"}}}, "standard name"),
        ({"series": {"A.B": {"kind": "fx"}}}, "names like EUR.XS"),
        ({"series": {"USD.SE": {"proxy": "USD.Z02"}}}, "same sort"),
        ({"series": {"A.B": {"proxy": "A.B"}}}, "its own quotes"),
        ({"series": {"A.B": {"proxy": "C.D", "backfill": "C.D"}}}, "not both"),
        ({"series": {"JPY.Z30": {"proxy": "JPY.Z25"}}}, "not a vertex"),
        ({"baskets": {"XDR": {"XDR": 1}}}, "not baskets"),
        ({"overrides": [override(6, "USD.SE", 1)]}, "Saturday"),
        ({"overrides": [override(2, "USD.SE", 1), override(2, "usd.se", 2)]}, "two overrides"),
        ({"overrides": [override(2, "USD.SE", 1) | {"reason": " "}]}, "reason"),
        ({"futures": {"COP": {"calendar": "Mars"}}}, "not a known calendar"),
        ({"datasets": {"closing_times": {"JPY.SE": 6}}}, "time of day"),
    ],
)
def test_incoherent_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        MarketSettings(**settings)


@pytest.mark.parametrize(
    ("seed", "fill", "days"), [(1, "previous", 160), (2, "previous", 160), (3, "em", 300)]
)
def test_a_day_is_the_same_to_the_last_bit_in_any_range(seed, fill, days):
    quotes = messy_market(seed, days)
    dates = quotes["date"].unique().sort().to_list()
    settings = MarketSettings(
        datasets={"fill": fill, "max_stale_days": 4},
        series={"ACME.US": {"proxy": "USD.SE"}},
        baskets={"XDR": {"USD": 0.6, "EUR": 0.4, "CHF": 0.1}},
        overrides=[override(2, "USD.Z02", 3) | {"date": day} for day in dates[::7]],
    )
    whole = build_history(quotes, settings, dates[0], dates[-1])
    issues = quality.find_issues(quotes, whole, settings)
    assert issues["kind"].n_unique() >= 6
    for row in range(days - (8 if fill == "em" else 50), days):
        day = dates[row]

        def given(before, row=row, day=day):
            return quotes.filter(pl.col("date").is_between(dates[max(0, row - before)], day))

        alone = build_history(given(days_before(settings)), settings, day, day)
        columns = [whole.column[name] for name in alone.series]
        assert len(columns) == (~np.isnan(whole.levels[row])).sum()
        for part in ("levels", "returns", "filled"):
            assert_array_equal(getattr(alone, part)[0], getattr(whole, part)[row, columns])
        found = quality.find_issues(given(quality.days_before(settings)), alone, settings)
        assert found.rows() == issues.filter(date=day).rows()
