from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from products.quantlib_peer import day

from varflow.conventions.calendars import is_business_day, known_calendar

DAYS = np.arange("2023-01-01", "2032-01-01", dtype="datetime64[D]")
NEW_YORK = ql.UnitedStates(ql.UnitedStates.Settlement)


@pytest.mark.parametrize(
    ("name", "calendar"),
    [
        ("WEEKENDS", ql.WeekendsOnly()),
        ("EUR", ql.TARGET()),
        ("GBP", ql.UnitedKingdom()),
        ("JPY", ql.Japan()),
        ("USD", ql.UnitedStates(ql.UnitedStates.FederalReserve)),
        ("CHF", ql.Switzerland()),
        ("AUD", ql.Australia()),
        ("NZD", ql.NewZealand()),
        ("SEK", ql.Sweden()),
        ("NOK", ql.Norway()),
        ("DKK", ql.Denmark()),
        ("CAD", ql.Canada()),
        ("target + us", ql.JointCalendar(ql.TARGET(), NEW_YORK)),
    ],
)
def test_business_days_agree_with_quantlib(name, calendar):
    expected = np.array([calendar.isBusinessDay(day(each)) for each in DAYS.tolist()])
    assert known_calendar(name)
    assert DAYS[is_business_day(DAYS, name) != expected].tolist() == []


def test_a_country_keeps_its_own_weekend():
    friday_to_sunday = np.array([date(2024, 7, 5 + offset) for offset in range(3)], "datetime64[D]")
    assert list(is_business_day(friday_to_sunday, "SA")) == [False, False, True]


@pytest.mark.parametrize("name", ["", "MARS", "US+", "UTILS"])
def test_other_names_are_unknown(name):
    assert not known_calendar(name)
