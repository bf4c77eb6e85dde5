"""A few seeded firms. `make nights` plays as many as there is time for."""

from collections import Counter

import pytest
from record.nights.machine import play


@pytest.mark.parametrize("seed", ["4/0", "5/0"])
def test_whatever_the_nights_bring_each_day_holds_what_was_delivered(seed):
    tally = Counter()
    play(seed, 10, tally)
    assert tally["nights"] >= 3
    assert tally["checked: complete days"]
