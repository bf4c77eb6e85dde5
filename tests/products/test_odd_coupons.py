"""Long first periods, days without the coupon, and Canada's accrual."""

import csv
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from products.quantlib_peer import (
    DAY_COUNTERS,
    MARKET,
    Terms,
    assert_values,
    curve,
    day,
    present_value,
)
from products.setups import amounts_by_day, market_of, positions_of, resolved

from varflow.pricing.trades import Trades
from varflow.products.validation import problems

KNOWN = Path(__file__).resolve().parents[3] / "shared/data/known-answers/bond_prices.csv"


def accrued(rows, market=MARKET):
    return Trades(positions_of(*rows)).row_values(market).accrued


def random_bond(terms):
    """QuantLib's own quasi-coupon dates go astray past the 28th, so these roll before it."""
    frequency = terms.pick(1, 2, 4)
    first = terms.date(-100, 200)
    first = first.replace(day=min(first.day, 27))
    row = {
        "type": "bond",
        "notional": 100.0,
        "rate": terms.between(1, 9),
        "frequency": frequency,
        "day_count": terms.pick("ACT/ACT", "ACT/ACT", "30/360", "ACT/365"),
        "start": first - timedelta(int(terms.between(10, 1.9 * 365 / frequency))),
        "first_coupon": first,
        "maturity": first.replace(year=first.year + terms.pick(1, 5, 20)),
        "calendar": "GBP",
        "ex_coupon_days": terms.pick(0, 6, 25),
    }
    dates = ql.Schedule(
        *(day(row["start"]), day(row["maturity"]), ql.Period(12 // frequency, ql.Months)),
        *(ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False),
        day(first),
    )
    london, days = ql.UnitedKingdom(), row["ex_coupon_days"]
    return row, ql.FixedRateBond(
        *(0, 100, dates, [row["rate"] / 100], DAY_COUNTERS[row["day_count"]], ql.Following, 100),
        *(ql.Date(), london, ql.Period(days, ql.Days) if days else ql.Period(), london),
    )


def test_values_and_accrued_interest_agree_with_quantlib():
    terms, handle = Terms(14, MARKET.date), curve(MARKET, name="gov")
    rows, bonds = zip(*(random_bond(terms) for _ in range(300)), strict=True)
    assert_values(rows, [present_value(bond.cashflows(), handle) for bond in bonds])
    expected = [bond.accruedAmount(day(MARKET.date)) for bond in bonds]
    assert sum(each < 0 for each in expected) > 5
    np.testing.assert_allclose(accrued(rows), expected, atol=1e-10)


def test_a_long_first_period_to_a_month_end():
    row = {"type": "bond", "notional": 100, "rate": 6, "price": 100, "maturity": "2033-08-31"}
    row |= {"start": "2023-12-01", "first_coupon": "2024-08-31"}
    # 90 of the 182 days to 29 February, then 120 of the 184 to 31 August.
    assert resolved([row]).values[0] == pytest.approx(100 + 3 * (90 / 182 + 120 / 184), abs=1e-9)


def test_a_first_coupon_that_the_schedule_does_not_meet_is_refused():
    row = {
        "type": "bond",
        "notional": 1,
        "rate": 6,
        "start": "2024-01-10",
        "maturity": "2030-03-15",
    }
    found = problems(positions_of(*({**row, "first_coupon": f"2024-{m}-15"} for m in ("09", "11"))))
    assert found["line"].to_list() == [3]


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        (date(2024, 6, 28), 5 * 119 / 365),
        (date(2024, 8, 30), 5 * 182 / 365),
        (date(2024, 8, 31), 2.5 - 5 * 1 / 365),
    ],
)
def test_canada_accrues_by_the_day_up_to_an_equal_coupon(today, expected):
    row = {"type": "bond", "notional": 100, "rate": 5, "maturity": "2025-09-01"}
    row["day_count"], market = "ACT/365 CAN", market_of(day=today)
    assert accrued([row], market)[0] == pytest.approx(expected)
    assert list(amounts_by_day(resolved([row], market)).values()) == pytest.approx(
        [2.5, 2.5, 102.5]
    )


@pytest.mark.parametrize(
    ("start", "days", "whole"), [("2024-05-01", 123, 0), ("2024-02-01", 29, 1)]
)
def test_canadas_odd_first_coupon_counts_its_odd_days(start, days, whole):
    row = {"type": "bond", "notional": 100, "rate": 5, "maturity": "2025-03-01", "start": start}
    row |= {"day_count": "ACT/365 CAN", "first_coupon": "2024-09-01"}
    first, _ = amounts_by_day(resolved([row])).values()
    assert first == pytest.approx(5 * days / 365 + 2.5 * whole)


@pytest.mark.skipif(not KNOWN.exists(), reason="needs ../shared/data")
def test_the_treasurys_and_the_debt_management_offices_worked_prices():
    """Each discounts varflow's flows at its yield: the Treasury simply to the next coupon date."""
    cases = list(csv.DictReader(KNOWN.read_text().splitlines()))
    assert len(cases) == 15
    for case in cases:
        is_gilt, settled = case["source"] == "UK-DMO", date.fromisoformat(case["settle"])
        row = {"type": "bond", "notional": 100, "rate": float(case["coupon"])}
        dates = {"start": case["dated"], "first_coupon": case["first_coupon"]}
        row |= {"maturity": case["maturity"], **{k: v for k, v in dates.items() if v}}
        row |= {"ex_coupon_days": 6, "calendar": "GBP"} if is_gilt else {}
        last = ql.DateParser.parseISO(case["maturity"])
        rolls = [
            ql.NullCalendar().advance(last, -6 * k, ql.Months, ql.Unadjusted, True).to_date()
            for k in range(70, -1, -1)
        ]
        ahead = [each for each in rolls if each > settled]
        share = (ahead[0] - settled) / (ahead[0] - rolls[-len(ahead) - 1])
        half = float(case["yield"]) / 200
        price = sum(
            amount / (1 + half) ** sum(each < settled + timedelta(days - 5) for each in ahead)
            for days, amount in amounts_by_day(resolved([row], market_of(day=settled))).items()
        )
        price /= math.pow(1 + half, share) if is_gilt else 1 + half * share
        assert price == pytest.approx(float(case["dirty"]), abs=2e-6), case
