"""Which limits hold on a day."""

from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from varflow.analysis.limit_terms import InForce, in_force, limits_digest
from varflow.settings.project import Settings

MARCH, APRIL, MAY = (date(2024, month, 1) for month in (3, 4, 5))


def held(*limits, day=APRIL, kept=None, confidence=(0.95, 0.99)):
    return in_force(Settings(limits=limits, var={"confidence": confidence}), day, kept)


def amounts(found):
    return sorted((each.limit, each.confidence) for each in found.limits)


def test_a_dated_limit_holds_on_both_its_ends_in_place_of_the_undated_one():
    limits = {"limit": 1}, {"limit": 2, "from": APRIL, "to": APRIL}
    found = [amounts(held(*limits, day=day)) for day in (MARCH, APRIL, MAY)]
    assert found == [[(1, 0.99)], [(2, 0.99)], [(1, 0.99)]]


def test_a_dated_limit_leaves_a_limit_on_another_figure_that_is_still_set():
    kept = held({"limit": 1})
    dated = {"limit": 2, "confidence": 0.95, "from": MARCH}
    assert amounts(held({"limit": 9}, dated, kept=kept)) == [(1, 0.99), (2, 0.95)]
    assert amounts(held(dated, kept=kept)) == [(2, 0.95)]


def test_a_day_keeps_what_its_limits_meant_when_the_headline_changes():
    kept = held({"limit": 1, "from": MARCH}, {"limit": 3, "book": "fx"})
    later = held({"limit": 2, "from": MARCH}, kept=kept, confidence=[0.975])
    assert amounts(later) == [(2, 0.99), (3, 0.99)]


LIMITS = st.lists(
    st.fixed_dictionaries(
        {"limit": st.sampled_from([1, 2]), "book": st.sampled_from(["firm", "fx"])},
        optional={"from": st.sampled_from([MARCH, MAY]), "confidence": st.just(0.95)},
    ),
    max_size=4,
)


@given(LIMITS, LIMITS)
def test_checking_a_day_again_changes_nothing(before, after):
    once = held(*after, kept=held(*before))
    again = held(*after, kept=InForce.read(once.text()))
    assert limits_digest(again.limits) == limits_digest(once.limits)
