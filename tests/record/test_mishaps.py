"""Mishaps of ordinary nights that the model of the nights does not play."""

import os
import re
import shlex
from datetime import UTC, datetime, time

import pytest
import time_machine
from record.nights.drivers import Steps, night
from support.desks import Desks


def follow(desks, reasons):
    """Give the first command that the reasons offer."""
    name, *rest = shlex.split(re.search(r"varflow ([^`\n]+)", reasons)[1])
    steps, days = Steps(desks.folder), [day for day in desks.days if str(day) in rest]
    if name == "backfill":
        return steps.backfill(days[0], days[-1])
    return steps.run(days[0]) if name == "run" else steps.command(name, *rest)


class TestDatedByTheRun:
    @pytest.fixture
    def desks(self, tmp_path):
        desks = Desks(tmp_path, 'as_of = "run"\nevery = "day"')
        desks.deliver("eur.csv", eur=97)
        night(desks, 97)
        return desks

    def test_the_remedy_for_a_stale_day_does_not_give_it_the_next_days_positions(self, desks):
        desks.quotes[desks.days[97]]["EUR.XS"] *= 1.001
        desks.write_rates(desks.days[:98])
        desks.deliver("eur.csv", eur=98)
        Steps(desks.folder).command("sign-off", "--date", desks.days[97], "--by", "Ann")
        assert follow(desks, desks.state(97)[1]).status == 0
        assert desks.holds(97, 97) and desks.states() == ["complete"]

    def test_a_file_that_may_be_the_late_one_is_said_to_be_taken_as_todays(self, desks):
        night(desks, 98)
        desks.deliver("eur.csv", eur=98)
        assert "did not come for the day before" in night(desks, 99).said

    def test_a_run_of_the_date_says_that_it_took_them_as_a_correction(self, desks):
        desks.deliver("eur.csv", eur=5)
        assert "takes it as the positions of" in Steps(desks.folder).run(desks.days[97]).said
        assert desks.holds(97, 5)

    def test_a_missed_day_can_be_delivered_after_later_ones(self, desks):
        night(desks, 98)
        desks.deliver("eur.csv", eur=99)
        night(desks, 99)
        desks.deliver("eur.csv", eur=98)
        follow(desks, desks.state(98)[1])
        night(desks, 99)
        assert all(desks.holds(place, place) for place in (97, 98, 99))
        assert desks.states() == ["complete"] * 3

    def test_what_waited_and_was_valued_is_not_taken_back_by_a_run_of_the_day_before(self, desks):
        desks.deliver("eur.csv", eur=98)
        night(desks, 97)
        night(desks, 98)
        Steps(desks.folder).run(desks.days[97])
        assert desks.holds(97, 97) and desks.holds(98, 98)


def test_what_a_backfill_saw_the_day_before_stands_in(tmp_path):
    desks = Desks(tmp_path, 'as_of = "run"')
    for place, size in (97, 97), (97, 5), (98, None):
        with time_machine.travel(datetime.combine(desks.days[place], time(18), UTC)):
            if size:
                desks.deliver("eur.csv", eur=size)
                written = datetime.now(UTC).timestamp() - 60
                os.utime(desks.folder / "positions/eur.csv", (written, written))
            if size == 5:
                Steps(desks.folder).backfill(desks.days[97], desks.days[97])
            else:
                night(desks, place)
    assert desks.holds(98, 5) and desks.states() == ["complete", "provisional"]


def test_a_date_that_was_not_rolled_leaves_the_day_before_doubted_until_it_is_withdrawn(desks):
    desks.deliver("eur_{day}.csv", 97, dated=True, eur=97)
    night(desks, 97)
    desks.deliver(f"eur_{desks.days[98]}.csv", 97, dated=True, eur=98)
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 98, dated=True, eur=98)
    night(desks, 98)
    assert desks.states() == ["provisional", "complete"]
    assert follow(desks, desks.state(97)[1]).status == 0
    Steps(desks.folder).backfill(desks.days[97], desks.days[98])
    assert desks.holds(97, 97) and desks.holds(98, 98) and desks.states() == ["complete"] * 2


def test_a_held_series_that_changes_its_unit_is_doubted_until_it_is_accepted(desks):
    desks.deliver("eur_{day}.csv", 98, eur=1000)
    desks.quotes[desks.days[98]]["USD.SE"] /= 10
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 99, eur=1000)
    desks.quotes[desks.days[99]]["EUR.XS"] /= 10
    night(desks, 99)
    assert desks.states() == ["complete", "provisional"]
    entry = desks.state(99)[1].partition("varflow.toml:")[2]
    desks.edit("varflow.toml", "[var]", f"{entry}\n[var]")
    night(desks, 99)
    assert desks.holds(99, 1000) and desks.states() == ["complete"] * 2


@pytest.mark.parametrize(("lost", "state"), [(1, "complete"), (4, "provisional")])
def test_a_file_that_stops_inside_its_last_figure_is_doubted(desks, lost, state):
    desks.deliver("eur_{day}.csv", 98, eur=500_000)
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 99, eur=600_000)
    path = desks.folder / f"positions/eur_{desks.days[99]}.csv"
    path.write_bytes(path.read_bytes()[:-lost])
    night(desks, 99)
    assert desks.states() == ["complete", state]
    desks.deliver("eur_{day}.csv", 99, eur=600_000)
    night(desks, 99)
    assert desks.holds(99, 600_000) and desks.states() == ["complete"] * 2


def test_a_correction_that_loses_to_a_later_name_is_named(desks):
    desks.deliver("eur.csv", eur=1000)
    night(desks, 99)
    day = desks.days[99]
    desks.write("rates/a.csv", f"date,EUR.XS\n{day},{desks.quotes[day]['EUR.XS'] * 1.001}\n")
    assert f"rates/a.csv has 1 new value(s), as of EUR.XS on {day}" in night(desks, 99).said
    assert "Warning" not in night(desks, 99).said


def test_a_breach_on_a_restated_day_is_printed(desks):
    desks.edit("varflow.toml", "[var]", "[[limits]]\nlimit = 100\n[var]")
    desks.deliver("eur_{day}.csv", 98, eur=1000)
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 98, eur=10**6)
    desks.deliver("eur_{day}.csv", 99, eur=1000)
    breach = f"Limit breached on {desks.days[98]}: firm var is {desks.fx_var(98, (1e6, 0)):,.0f}"
    assert breach in night(desks, 99).said
    assert "breached" not in night(desks, 99).said


def test_a_late_file_with_the_same_trades_is_the_one_on_record(tmp_path):
    desks = Desks(tmp_path, 'every = "day"')
    desks.deliver("eur_{day}.csv", 97, eur=1000)
    night(desks, 97)
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 98, eur=1000)
    desks.deliver("eur_{day}.csv", 99, eur=2000)
    night(desks, 99)
    assert desks.sql("select date, as_of, file from snapshots_used order by date") == [
        (day, day, f"positions/eur_{day}.csv") for day in desks.days[97:]
    ]
    assert desks.states() == ["complete"] * 3


def test_a_resend_under_another_name_is_refused_and_the_first_stands_in(desks):
    desks.deliver("eur_{day}.csv", 99, eur=[1000, 2000])
    desks.deliver("eur_{day}_v2.csv", 99, eur=[1000, 5000])
    refused = night(desks, 99)
    assert refused.status == 2 and "give it that name" in refused.said
    assert desks.holds(99, 3000) and desks.states() == ["provisional"]


def test_a_desk_whose_file_was_refused_is_not_told_to_end_its_feed(tmp_path):
    desks = Desks(tmp_path, 'every = "day"')
    desks.deliver("eur_{day}.csv", 98, eur=1000)
    night(desks, 98)
    desks.deliver("eur_{day}.csv", 99, eur="12x4")
    night(desks, 99)
    state, reasons = desks.state(99)
    assert (state, "was refused" in reasons, "withdraw" in reasons) == ("provisional", True, False)


def test_a_run_says_how_many_books_it_does_not_show(desks):
    rows = "".join(f"{n},b{n},cash,EUR,{n + 1}\n" for n in range(13))
    desks.write("positions/all.csv", f"id,book,type,currency,notional\n{rows}")
    assert "and 3 smaller book(s)" in night(desks, 99).said


def test_an_as_of_that_was_not_rolled_doubts_the_day_that_it_overwrites(desks):
    desks.deliver("eur_{day}.csv", 98, True, eur=1000)
    night(desks, 98)
    name = f"eur_{desks.days[99]}.csv"
    desks.deliver(name, 98, True, eur=5000)
    night(desks, 99)
    state, reasons = desks.state(98)
    assert state == "provisional" and f"is named for {desks.days[99]}" in reasons
    follow(desks, reasons.replace("FILE", f"positions/{name}"))
    Steps(desks.folder).backfill(desks.days[98], desks.days[98])
    assert desks.holds(98, 1000) and desks.state(98)[0] == "complete"


@pytest.mark.parametrize("plain_is_last", [False, True])
def test_a_plain_name_that_is_written_after_a_timed_one_doubts_the_day(desks, plain_is_last):
    for name, size, second in (
        ("eur_{day}_0900.csv", 100, 1),
        ("eur_{day}.csv", 3000, 2 * plain_is_last),
    ):
        desks.deliver(name, 99, eur=size)
        os.utime(desks.folder / "positions" / name.format(day=desks.days[99]), (1e9, 1e9 + second))
    night(desks, 99)
    assert desks.holds(99, 100)
    assert ("came last" in desks.state(99)[1]) == plain_is_last


def test_an_old_resend_that_is_refused_doubts_its_own_day_alone(desks):
    for place in (97, 98, 99):
        desks.deliver("eur_{day}.csv", place, eur=[1000, place])
        if place == 99:
            desks.deliver("eur_{day}_v2.csv", 97, eur=[1000, 5000])
        night(desks, place)
    assert desks.states() == ["provisional", "complete", "complete"]


@pytest.mark.parametrize(("figure", "state"), [("1.0", "provisional"), ("1.08093", "complete")])
def test_a_quote_that_is_cut_short_stands_in(desks, figure, state):
    desks.deliver("eur.csv", eur=1000)
    for quotes in desks.quotes.values():
        quotes["EUR.XS"] = round(1.08 + (quotes["EUR.XS"] - 1.08) / 100, 5)
    rows = [f"{day},{desks.quotes[day]['EUR.XS']:.5f}" for day in desks.days[:99]]
    for place, end in (98, ""), (99, f"{desks.days[99]},1.3,{figure}"):
        lines = [row.replace(",", ",1.3,") for row in rows]
        desks.write("rates/own.csv", "\n".join(["date,GBP.XS,EUR.XS", *lines, end]))
        said = Steps(desks.folder).run(desks.days[place]).said
    assert desks.state(99)[0] == state
    assert ("stops inside its last figure" in said) == (state == "provisional")
