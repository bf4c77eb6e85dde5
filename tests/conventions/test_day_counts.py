from datetime import date

import numpy as np
import pytest
from products.quantlib_peer import DAY_COUNTERS, Terms, day
from products.setups import TODAY

from varflow.conventions.dates import day_number
from varflow.conventions.day_counts import DAY_COUNTS, year_fractions


@pytest.mark.parametrize("name", [name for name in DAY_COUNTERS if name != "ACT/ACT"])
def test_year_fractions_agree_with_quantlib(name):
    terms = Terms(list(name.encode()), TODAY)
    pairs = [sorted([terms.date(-3000, 3000), terms.date(-3000, 3000)]) for _ in range(1000)]
    starts, ends = np.array([[day_number(each) for each in pair] for pair in pairs]).T
    ours = year_fractions(starts, ends, np.full(len(pairs), DAY_COUNTS.index(name)))
    theirs = [DAY_COUNTERS[name].yearFraction(day(start), day(end)) for start, end in pairs]
    np.testing.assert_allclose(ours, theirs, atol=1e-13)


@pytest.mark.parametrize(
    ("name", "days"), [("30/360 US", [30, 180]), ("30/360", [33, 182]), ("30E/360", [32, 181])]
)
def test_thirty_360_at_the_end_of_february(name, days):
    starts = np.array([day_number(date(2007, 2, 28)), day_number(date(2008, 2, 29))])
    ends = np.array([day_number(date(2007, 3, 31)), day_number(date(2008, 8, 31))])
    fractions = year_fractions(starts, ends, np.full(2, DAY_COUNTS.index(name)))
    assert 360 * fractions == pytest.approx(days)
