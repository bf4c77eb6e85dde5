"""Every linear pricer against QuantLib, on seeded random trades."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from products import quantlib_peer as peer
from products.quantlib_peer import (
    DAY_COUNTS,
    MARKET,
    assert_values,
    day,
    fixed_bond,
    fixed_leg,
    floating_leg,
    notionals,
    present_value,
    random_bond,
)
from products.setups import LEVELS, TODAY, amounts_by_day, resolved, with_history

PLAIN_DAY_COUNTS = DAY_COUNTS[1:]


def test_bonds_pay_the_same_amounts_on_the_same_days(terms):
    for row in (random_bond(terms) for _ in range(40)):
        expected = {}
        for flow in fixed_bond(row).cashflows():
            if (days := flow.date() - day(TODAY)) > 0:
                expected[days] = expected.get(days, 0) + flow.amount() * row["notional"] / 100
        assert amounts_by_day(resolved([row])) == pytest.approx(expected, rel=1e-10), row


def test_bonds(terms, curves):
    rows = [random_bond(terms, maturities=(400, 15000)) for _ in range(400)]
    gov = curves["USD", "gov"]
    expected = [
        present_value(fixed_bond(row).cashflows(), gov) * row["notional"] / 100 for row in rows
    ]
    assert_values(rows, expected)


def test_a_price_implies_the_z_spread(terms, curves):
    rows = [
        random_bond(terms, starts=(-900, -40)) | {"price": terms.between(70, 120)}
        for _ in range(80)
    ]
    expected = [
        ql.BondFunctions.zSpread(
            fixed_bond(row), ql.BondPrice(row["price"], ql.BondPrice.Clean),
            curves["USD", "gov"].currentLink(), peer.YEAR, ql.Continuous, ql.Annual, day(TODAY),
            1e-13,
        )
        for row in rows
    ]  # fmt: skip
    portfolio = resolved(rows)
    np.testing.assert_allclose(portfolio.spreads / 1e4, expected, atol=1e-11)
    given = [
        row | {"price": None, "spread": s * 1e4} for row, s in zip(rows, expected, strict=True)
    ]
    assert_values(given, portfolio.values)


def test_a_spread_series_discounts_at_its_level(terms):
    rows = [random_bond(terms) | {"spread": "USD.BBB"} for _ in range(20)]
    wide = peer.curve(MARKET, "USD", "gov", LEVELS["USD.BBB"])
    expected = [
        present_value(fixed_bond(row).cashflows(), wide) * row["notional"] / 100 for row in rows
    ]
    assert_values(rows, expected)


def test_swaps_seasoned_and_forward_with_margins_and_two_curves(terms, curves):
    rows, expected = [], []
    for _ in range(200):
        row = {"type": "swap", **terms.scheduled(), "rate": terms.between(-1, 6)}
        row |= {"day_count": terms.pick(*PLAIN_DAY_COUNTS), "frequency2": terms.pick(1, 2, 4, 12)}
        row |= {"day_count2": terms.pick("ACT/360", "ACT/365"), "fixing": terms.between(-1, 6)}
        row |= {"margin": terms.pick(0, 45)}
        row |= terms.pick({}, {"currency": "JPY"}, {"curve": "gov", "projection_curve": "swap"})
        currency = row.get("currency", "USD")
        dates = peer.schedule(row, "frequency2")
        floating = floating_leg(row, curves[currency, "swap"], dates, [row["notional"]])
        discount = curves[currency, row.get("curve", "swap")]
        value = present_value(fixed_leg(row), discount) - present_value(floating, discount)
        rows.append(row)
        expected.append(value * LEVELS.get(f"{currency}.XS", 1))
    assert_values(rows, expected)


def test_amortising_swaps_float_on_the_fixed_periods_notional(terms, curves):
    rows, expected, handle = [], [], curves["USD", "swap"]
    for _ in range(60):
        row = {"type": "swap", **terms.scheduled(), "rate": 4, "fixing": 5, "calendar": None}
        row |= {"frequency": terms.pick(1, 2, 4), "frequency2": terms.pick(2, 4, 12)}
        row |= {"amortisation": terms.between(-2, 8)}
        fixed, floating = list(peer.schedule(row)), peer.schedule(row, "frequency2")
        repaid = [sum(each <= start for each in fixed[1:]) for start in list(floating)[:-1]]
        paid = floating_leg(row, handle, floating, notionals(row, repaid))
        rows.append(row)
        expected.append(present_value(fixed_leg(row), handle) - present_value(paid, handle))
    assert_values(rows, expected)


def test_floating_rate_notes_projected_on_one_curve_and_discounted_on_another(terms, curves):
    discount, rows, expected, clean = peer.curve(MARKET, "USD", "gov", 85), [], [], []
    for _ in range(60):
        row = {"type": "frn", **terms.scheduled(), "fixing": 5.2, "margin": terms.between(0, 200)}
        row |= {"curve": "gov", "projection_curve": "swap", "spread": 85}
        dates = peer.schedule(row)
        interest = floating_leg(row, curves["USD", "swap"], dates, [row["notional"]])
        value = present_value(interest, discount) + row["notional"] * discount.discount(dates[-1])
        accrued = ql.CashFlows.accruedAmount(interest, False, day(TODAY))
        rows.append(row)
        expected.append(value)
        clean.append(row | {"spread": None, "price": 100 * (value - accrued) / row["notional"]})
    assert_values(rows, expected)
    np.testing.assert_allclose(resolved(clean).spreads, 85, atol=1e-6)


def test_overnight_legs_compound_the_curves_shortest_rate(terms, curves):
    market, handle = with_history(MARKET), curves["USD", "swap"]
    index = ql.OvernightIndex("on", 0, ql.USDCurrency(), ql.WeekendsOnly(), ql.Actual360(), handle)
    index.clearFixings()
    days, short = market.history.dates.tolist(), market.history.levels[:, market.column["USD.R030"]]
    for (start, end), rate in zip(pairwise(days), short, strict=False):
        nights = (end - start).days
        index.addFixing(day(start), np.expm1(rate / 100 * nights / 365) * 360 / nights)
    rows, expected = [], []
    for _ in range(30):
        row = {"type": "swap", **terms.scheduled(maturities=(400, 1500)), "calendar": "WEEKENDS"}
        row |= {"rate": 4.5, "floating": "overnight", "margin": terms.pick(0, 10)}
        floating = ql.OvernightLeg(
            [row["notional"]], peer.schedule(row), index, spreads=[row["margin"] / 1e4]
        )
        rows.append(row)
        expected.append(present_value(fixed_leg(row), handle) - present_value(floating, handle))
    assert_values(rows, expected, market)


def test_currency_swaps(terms, curves):
    def loan(leg, currency):
        dates, handle = peer.schedule(leg), curves[currency, "swap"]
        interest = (
            fixed_leg(leg) if leg["rate"] else floating_leg(leg, handle, dates, [leg["notional"]])
        )
        exchanges = [
            ql.SimpleCashFlow(sign * leg["notional"], dates[at]) for sign, at in [(-1, 0), (1, -1)]
        ]
        return present_value([*interest, *exchanges], handle)

    rows, expected = [], []
    for _ in range(60):
        first = {**terms.scheduled(), "rate": terms.pick(None, 2.5), "fixing": 3.7, "margin": -20}
        second = first | {"notional": -1.1 * first["notional"], "frequency": terms.pick(2, 4)}
        second |= {"rate": terms.pick(None, 4.5), "fixing": 5.4, "margin": 30}
        row = {"type": "currency_swap", "currency": "EUR", "currency2": "USD", **first}
        row |= {f"{name}2": second[name] for name in ("notional", "frequency", "rate")}
        if first["rate"]:
            row |= {"fixing": None, "margin": None}
        if not second["rate"]:
            suffix = terms.pick("", "2") if first["rate"] else "2"
            row |= {name + suffix: second[name] for name in ("fixing", "margin")}
        rows.append(row)
        expected.append(1.07 * loan(first, "EUR") + loan(second, "USD"))
    assert_values(rows, expected)


def test_deposits_fras_and_rate_futures(terms, curves):
    handle, rows, expected = curves["USD", "swap"], [], []
    for _ in range(40):
        start = terms.date(5, 700)
        row = {"notional": 1e6, "start": start, "maturity": start + timedelta(terms.pick(91, 182))}
        index, rate = peer.ibor_index({}, handle, []), terms.between(3, 6)
        fra = ql.ForwardRateAgreement(
            index, day(start), day(row["maturity"]), ql.Position.Short, rate / 100, 1e6, handle
        )
        rows += [row | {"type": name, "rate": rate} for name in ("fra", "deposit")]
        rows.append(row | {"type": "rate_future", "price": 100 - rate})
        forward = handle.forwardRate(day(start), day(row["maturity"]), ql.Actual360(), ql.Simple)
        tick = 25 if (row["maturity"] - start).days == 91 else 50
        expected += [fra.NPV(), fra.NPV(), tick * 100 * (rate - 100 * forward.rate())]
    assert_values(rows, expected)


def test_fx_forwards(terms, curves):
    rows, expected = [], []
    for _ in range(30):
        due, strike = terms.date(5, 4000), terms.between(0.9, 1.3)
        row = {"type": "fx_forward", "currency": "EUR", "currency2": "USD", "notional": 1e6}
        rows += [
            row | {"maturity": due, "strike": strike},
            row | {"maturity": due, "notional2": -1e6 * strike},
        ]
        legs = [
            present_value([ql.SimpleCashFlow(amount, day(due))], curves[currency, "swap"])
            for currency, amount in [("EUR", 1e6), ("USD", -1e6 * strike)]
        ]
        expected += [1.07 * legs[0] + legs[1]] * 2
    assert_values(rows, expected)


def test_bond_futures_are_forwards_on_the_deliverable_over_its_conversion_factor(terms, curves):
    handle, rows, expected = curves["USD", "gov"], [], []
    for _ in range(40):
        row = random_bond(terms, starts=(-900, -40)) | {"calendar": None, "curve": "gov"}
        row |= {
            "type": "bond_future",
            "expiry": terms.date(5, 300),
            "price": terms.between(95, 125),
        }
        row |= {"conversion_factor": terms.between(0.7, 1.1)}
        bond, delivery = fixed_bond(row), day(row["expiry"])
        bond.setPricingEngine(ql.DiscountingBondEngine(handle))
        forward = ql.BondForward(
            day(TODAY), delivery, ql.Position.Long, 0, 0, peer.YEAR, ql.NullCalendar(),
            ql.Unadjusted, bond, handle, handle,
        )  # fmt: skip
        gain = forward.cleanForwardPrice() / row["conversion_factor"] - row["price"]
        rows.append(row)
        expected.append(row["notional"] / 100 * gain)
    assert_values(rows, expected)


def test_structured_notes_are_a_bond_and_a_leveraged_forward_swap(terms, curves):
    handle, rows, expected = curves["USD", "swap"], [], []
    for _ in range(30):
        row = random_bond(terms) | {"type": "structured_note", "calendar": None}
        row |= {"strike": terms.between(2, 6), "leverage": 10, "index_years": terms.pick(2, 5)}
        months, redeemed = 12 // row["frequency"], day(row["maturity"])
        count = row["index_years"] * row["frequency"]
        dates = [redeemed + ql.Period(months * k, ql.Months) for k in range(1, count + 1)]
        coupon = row["strike"] / 100 / row["frequency"]
        amounts = [(-1, redeemed), (1, dates[-1]), *((coupon, each) for each in dates)]
        swap = present_value([ql.SimpleCashFlow(*each) for each in amounts], handle)
        annuity = (1 - (1 + coupon) ** -count) / (row["strike"] / 100)
        bond = present_value(fixed_bond(row).cashflows(), handle) / 100
        rows.append(row)
        expected.append(row["notional"] * (bond + 10 / annuity * swap))
    assert_values(rows, expected)


def test_index_futures(terms, curves):
    handle, rows, expected = curves["USD", "swap"], [], []
    for _ in range(20):
        due, price, dividends = terms.date(5, 700), terms.between(5000, 6000), terms.between(0, 4)
        income = ql.YieldTermStructureHandle(ql.FlatForward(day(TODAY), dividends / 100, peer.YEAR))
        index = ql.EquityIndex(
            "SPX", ql.NullCalendar(), ql.USDCurrency(), handle, income, ql.makeQuoteHandle(5460.0)
        )
        rows.append({"type": "index_future", "quantity": 50, "maturity": due, "price": price})
        rows[-1]["dividend_yield"] = dividends
        expected.append(50 * (index.fixing(day(due)) - price))
    assert_values(rows, expected)


def test_commodity_futures_and_swaps(terms, curves):
    handle, rows, expected = curves["USD", "swap"], [], []
    prices = ql.LinearInterpolation([0, 0.25, 0.5, 1, 99], [82.0, 80.5, 78.0, 75.0, 75.0])

    def gain(due):
        return 1000 * (prices((due - day(TODAY)) / 365) - 79) * handle.discount(due)

    for _ in range(30):
        row = terms.scheduled(starts=(-200, 100), maturities=(150, 700))
        row |= {"notional": None, "quantity": 1000, "underlying": "WTI.C00", "price": 79}
        dates = [each for each in list(peer.schedule(row))[1:] if each > day(TODAY)]
        rows += [row | {"type": "commodity_swap"}, row | {"type": "commodity_future"}]
        expected += [sum(map(gain, dates)), gain(dates[-1]) / handle.discount(dates[-1])]
    assert_values(rows, expected)


def test_a_stub_is_a_share_of_the_period_that_the_schedule_would_have_had():
    row = {
        "type": "bond",
        "notional": 100,
        "rate": 6,
        "start": "2024-10-01",
        "maturity": "2025-08-30",
    }
    full_period = (date(2025, 2, 28) - date(2024, 8, 30)).days
    assert amounts_by_day(resolved([row])) == pytest.approx({245: 3 * 150 / full_period, 428: 103})
