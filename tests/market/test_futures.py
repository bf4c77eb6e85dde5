from datetime import date

import numpy as np
import pytest
from market.quoting import filled, history_from, levels, quotes_of, returns, walk, weekdays

from varflow.core.errors import InputError
from varflow.market.futures import NYMEX_RULES, expiry_dates


@pytest.mark.parametrize(
    ("commodity", "expected"),
    [
        ("WTI", ["2020-03-20", "2020-04-21", "2020-05-19"]),
        ("GAS", ["2020-03-27", "2020-04-28", "2020-05-27"]),
        ("HTO", ["2020-03-31", "2020-04-30", "2020-05-29"]),
    ],
)
def test_nymex_contracts_expire_on_their_last_trading_days(commodity, expected):
    first, last = np.datetime64("2020-03-01"), np.datetime64("2020-05-31")
    expiries = expiry_dates(first, last, NYMEX_RULES[commodity])
    assert expiries[(expiries >= first) & (expiries <= last)].astype(str).tolist() == expected


def test_a_roll_in_steep_contango_gives_no_return():
    days, spot = weekdays(200), walk(200, seed=1, start=50)
    expiries = np.datetime64("2023-12-20") + 28 * np.arange(20)
    upcoming = np.searchsorted(expiries, days)
    contracts = {
        f"COP.N{rank + 1:02d}": spot * (1 + 0.003 * (expiries[upcoming + rank] - days).astype(int))
        for rank in range(4)
    }
    history = history_from(quotes_of(contracts), futures={"COP": {"expiries": expiries.tolist()}})
    assert history.series == ("COP.C01", "COP.C02", "COP.C03")
    assert np.abs(np.diff(np.log(contracts["COP.N01"] / spot))).max() > 0.07
    for months in (1, 2, 3):
        assert levels(history, f"COP.C0{months}") == pytest.approx(spot * (1 + 0.084 * months))
        assert returns(history, f"COP.C0{months}")[1:] == pytest.approx(np.diff(np.log(spot)))


def test_a_negative_contract_about_to_expire_has_little_weight():
    contracts = {"WTI.N01": [-37.63, 10.01], "WTI.N02": [20.43, 11.57]}
    history = history_from(quotes_of(contracts, start="2020-04-20"))
    assert levels(history, "WTI.C01") == pytest.approx([(-37.63 + 31 * 20.43) / 32, 11.57])


def test_a_contract_is_never_carried_across_a_roll():
    contracts = {"WTI.N01": [10, None], "WTI.N02": [12, 20]}
    history = history_from(quotes_of(contracts, start="2020-04-21"))
    assert levels(history, "WTI.C01").tolist() == [12, 12]
    assert filled(history, "WTI.C01") == [False, True]


def test_a_listed_expiry_replaces_the_rules_in_its_month():
    quotes = quotes_of({"WTI.N01": [60] * 3, "WTI.N02": [70] * 3}, start="2007-11-16")
    assert levels(history_from(quotes), "WTI.C01")[1] == 70
    corrected = history_from(quotes, futures={"WTI": {"expiries": [date(2007, 11, 16)]}})
    assert levels(corrected, "WTI.C01")[:2] == pytest.approx([70, 70 - 10 * 30 / 33])


def test_a_quoted_constant_maturity_wins():
    history = history_from(quotes_of({"WTI.N01": [10, 10], "WTI.N02": [10, 10], "WTI.C01": [11]}))
    assert levels(history, "WTI.C01").tolist() == [11, 10]


def test_contracts_with_unknown_expiries_are_refused():
    quotes = quotes_of({"COP.N01": [1], "COP.N02": [2]})
    with pytest.raises(InputError, match=r"\[futures.COP\]"):
        history_from(quotes)
    with pytest.raises(InputError, match="2024-01-01"):
        history_from(quotes, futures={"COP": {"expiries": [date(2023, 1, 1), date(2023, 2, 1)]}})
