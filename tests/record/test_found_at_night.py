"""The shortest cases of the faults that the nights have shown."""

import os
from datetime import UTC, datetime, time

import time_machine
from record.nights.drivers import Steps, night
from support.desks import Desks


def test_a_day_is_not_complete_while_its_pnl_rests_on_positions_since_corrected(desks):
    for place in (96, 97, 98):
        desks.deliver("eur_{day}.csv", place, eur=place * 1000)
        night(desks, place)
    desks.deliver("eur_{day}.csv", 96, eur=5)
    Steps(desks.folder).run(desks.days[96])
    assert desks.states() == ["complete", "provisional", "complete"]
    Steps(desks.folder).run(desks.days[97])
    assert desks.states() == ["complete"] * 3


def test_a_file_that_is_moved_into_a_subfolder_starts_no_feed(desks):
    desks.deliver("eur_{day}.csv", 97, eur=[1000, 2000])
    night(desks, 97)
    name, folder = f"eur_{desks.days[97]}.csv", desks.folder / "positions"
    (folder / "old").mkdir()
    (folder / name).rename(folder / "old" / name)
    desks.deliver("eur_{day}.csv", 98, eur=[1500])
    night(desks, 98)
    assert desks.holds(98, eur=1500)
    desks.deliver("eur_{day}.csv", 97, eur=[700])
    assert Steps(desks.folder).backfill(desks.days[97], desks.days[98]).status == 0
    assert desks.holds(97, eur=700)
    assert desks.states() == ["complete"] * 2


def test_a_desk_stays_flat_when_its_file_is_gone_and_another_sends_the_same_header(desks):
    desks.deliver("eur_{day}.csv", 97, eur=1000)
    desks.deliver("gbp_{day}.csv", 97, gbp=2000)
    desks.deliver("gbp_{day}.csv", 98, gbp=3000)
    night(desks, 97)
    desks.deliver("eur_{day}.csv", 98)
    night(desks, 98)
    desks.remove("eur_{day}.csv", 98)
    desks.deliver("other_{day}.csv", 98)
    night(desks, 98)
    assert desks.holds(98, gbp=3000)


def test_a_bad_file_that_a_backfill_finds_does_not_doubt_the_days_before_it_came(desks):
    for place in (96, 97, 98):
        desks.deliver("eur.csv", place, dated=True, eur=place * 1000)
        night(desks, place)
    desks.deliver("eur.csv", 99, dated=True, eur="12x4")
    assert Steps(desks.folder).backfill(desks.days[96], desks.days[96]).status == 2
    assert desks.states()[:2] == ["complete"] * 2


def test_ending_a_feed_that_is_flat_makes_no_day_stale(desks):
    desks.deliver("eur_{day}.csv", 96, eur=1000)
    desks.deliver("eur_{day}.csv", 97)
    for place in (96, 97, 98):
        desks.deliver("gbp_{day}.csv", place, gbp=2000)
        night(desks, place)
    ended = Steps(desks.folder).command(
        "withdraw", "positions/eur.csv", "--reason", "Shut", "--yes"
    )
    assert ended.status == 0, ended
    assert desks.states() == ["complete"] * 3


def test_a_file_dated_by_the_run_that_comes_on_its_day_replaces_the_stand_in_only(tmp_path):
    desks = Desks(tmp_path, 'as_of = "run"\nevery = "day"')

    def at(place, hour, eur=None):
        with time_machine.travel(datetime.combine(desks.days[place], time(hour), UTC)):
            if eur:
                desks.deliver("eur.csv", eur=eur)
                written = datetime.now(UTC).timestamp() - 60
                os.utime(desks.folder / "positions/eur.csv", (written, written))
            night(desks, place)

    at(97, 18, eur=1000)
    at(98, 17)
    assert desks.states() == ["complete", "provisional"]
    at(98, 18, eur=2000)
    assert desks.holds(98, eur=2000) and desks.states() == ["complete"] * 2
    at(98, 23, eur=3000)
    assert desks.holds(98, eur=2000)


def test_withdrawing_a_days_file_does_not_stop_the_day_before_being_restated(desks):
    for place in (96, 97, 98):
        desks.deliver("eur_{day}.csv", place, eur=place * 1000)
        night(desks, place)
    name = f"positions/eur_{desks.days[98]}.csv"
    assert (
        Steps(desks.folder).command("withdraw", name, "--reason", "Not ours", "--yes").status == 0
    )
    desks.deliver("eur_{day}.csv", 97, eur=5)
    night(desks, 98)
    assert desks.holds(97, eur=5)
    assert desks.states()[:2] == ["complete"] * 2
