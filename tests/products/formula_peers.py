"""QuantLib's credit default swap, callable bond and American option, from rows."""

import numpy as np
import QuantLib as ql

YEAR = ql.Actual365Fixed()


def day(value):
    return ql.Date(value.day, value.month, value.year)


def flat(percent):
    today = ql.Settings.instance().evaluationDate
    return ql.YieldTermStructureHandle(ql.FlatForward(today, percent / 100, YEAR))


def isda_curve(market, days_apart=7):
    """The ISDA engine wants flat forwards."""
    ql.Settings.instance().evaluationDate = today = day(market.date)
    days = np.arange(0, 12 * 365, days_apart)
    discounts = market.curve("USD", "swap").discount(days / 365)
    nodes = [today + int(each) for each in days]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(nodes, discounts.tolist(), YEAR))


def default_swap(row, today, coupon):
    weekdays, rule = ql.WeekendsOnly(), ql.DateGeneration.CDS
    ends = today, day(row["maturity"])
    dates = ql.Schedule(*ends, ql.Period("3M"), weekdays, ql.Following, ql.Unadjusted, rule, False)
    return ql.CreditDefaultSwap(
        ql.Protection.Seller, 1, coupon, dates, ql.Following, ql.Actual360(), True, True, today,
        ql.FaceValueClaim(), ql.Actual360(True), True, today,
    )  # fmt: skip


def protection_seller(row, curve):
    """A function that finds the hazard rate, and gives the value with accrued premium."""
    today, recovery, hazard = curve.referenceDate(), row["recovery"] / 100, ql.SimpleQuote(0)
    quoted, swap = (default_swap(row, today, x) for x in (row["spread"] / 1e4, row["rate"] / 100))
    hazards = ql.FlatHazardRate(today, ql.QuoteHandle(hazard), YEAR)
    swap.setPricingEngine(
        ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(hazards), recovery, curve)
    )

    def value():
        model = ql.CreditDefaultSwap.ISDA
        hazard.setValue(quoted.impliedHazardRate(0, curve, YEAR, recovery, 1e-10, model))
        return row["notional"] * (swap.couponLegNPV() + swap.defaultLegNPV())

    return value


def callable_bond(row, curve, steps):
    ends, calls = (day(row["start"]), day(row["maturity"])), ql.CallabilitySchedule()
    dates = ql.MakeSchedule(*ends, ql.Period(12 // int(row["frequency"]), ql.Months))
    for each in list(dates)[:-1]:
        if each >= day(row["call_date"]) and each > curve.referenceDate():
            price = ql.BondPrice(row["call_price"], ql.BondPrice.Clean)
            calls.append(ql.Callability(price, ql.Callability.Call, each))
    bond = ql.CallableFixedRateBond(
        0, 100, dates, [row["rate"] / 100], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted,
        100, dates[0], calls,
    )  # fmt: skip
    model = ql.HullWhite(curve, row["mean_reversion"] / 100, row["volatility"] / 100)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, steps))
    return bond


def american_put_or_call(row, rate, spot, steps):
    """On Leisen and Reimer's tree. ``rate`` is in percent."""
    today = ql.Settings.instance().evaluationDate
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), row["volatility"] / 100, YEAR)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat(row.get("dividend_yield", rate)),
        flat(rate),
        ql.BlackVolTermStructureHandle(volatility),
    )
    kind = ql.Option.Call if row["option"] == "call" else ql.Option.Put
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(kind, row["strike"]), ql.AmericanExercise(today, day(row["expiry"]))
    )
    option.setPricingEngine(ql.BinomialVanillaEngine(process, "lr", steps))
    return option
