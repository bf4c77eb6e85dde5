"""A desk that is silent is not flat, and a delivery speaks only of its own dates."""

import threading
import time
from datetime import UTC, datetime

import pytest
from support.desks import HEADER, Desks
from support.projects import weekdays

from varflow.core.errors import InputError
from varflow.flows.runtime.summary import RunFailed
from varflow.sources.positions.feeds import feed_of
from varflow.warehouse import input_files

COMPLETE = ("complete", "")


@pytest.fixture
def desks(tmp_path, prefect_api):
    return Desks(tmp_path)


def both(desks, *places):
    for place in places:
        desks.deliver("eur_{day}.csv", place, eur=place * 1000)
        desks.deliver("gbp_{day}.csv", place, gbp=-place * 100)


@pytest.mark.parametrize(
    "path",
    [
        "positions/eq.csv",
        "positions/EQ_2024-03-11.csv",
        "positions/20240311_eq.csv",
        "positions/eq_20240311183000.csv",
        "positions/eq 2024-03-11T18-30-05Z.csv",
        "positions/eq_11Mar2024_1830.csv",
        "positions/2024-03-11/eq.csv",
        "positions/2024/03/11/eq_18-30.csv",
    ],
)
def test_a_feed_is_a_path_without_its_date_and_time(path):
    assert feed_of(path).key == "positions/eq.csv"


def test_a_number_in_a_name_is_part_of_its_feed():
    names = ("desk1_2024-03-11.csv", "desk2_2024-03-11.csv", "2024-03-11_2.csv", "2024-03-11_1.csv")
    assert len({feed_of(name).key for name in names}) == 4


def test_a_run_between_two_desks_deliveries_leaves_the_day_before_whole(desks):
    desks.deliver("eur.csv", 97, True, eur=1e6)
    desks.deliver("gbp.csv", 97, True, gbp=5e4)
    desks.night(97)
    desks.deliver("eur.csv", 98, True, eur=2e6)
    assert desks.night(98).text().startswith(f"{desks.days[98]} is provisional")
    assert (desks.holds(97, 1e6, 5e4), desks.state(97)) == (True, COMPLETE)
    assert desks.holds(98, 2e6, 5e4)
    desks.deliver("gbp.csv", 98, True, gbp=6e4)
    summary = desks.night(98)
    assert (desks.holds(98, 2e6, 6e4), desks.state(98)) == (True, COMPLETE)
    assert (summary.first, summary.warnings) == ([], [])
    assert desks.runs("compute_var").count(desks.days[97]) == 1


def test_a_missing_desk_is_carried_each_night_and_restated_when_it_comes(desks):
    both(desks, 95)
    desks.write_rates(desks.days[:99])
    desks.backtest(95, 95)
    for place in (96, 97):
        desks.deliver("eur_{day}.csv", place, eur=7)
        assert "positions/gbp_{date}.csv has not come" in desks.backtest(place, place).first[0]
        assert desks.holds(place, 7, -9500)
    both(desks, 96, 97, 98)
    desks.night(98)
    assert all(desks.holds(place, place * 1000, -place * 100) for place in range(95, 99))
    assert desks.states() == ["complete"] * 4


def test_a_corrected_day_is_provisional_until_a_run_covers_it(desks):
    both(desks, 80, 95, 96, 97, 98, 99)
    desks.backtest(80, 80)
    desks.backtest(95, 98)
    for place in (80, 95):
        desks.deliver("eur_{day}.csv", place, eur=1)
    assert any("stale (positions)" in warning for warning in desks.run().warnings)
    # The next day's P&L is of the corrected positions.
    assert desks.states() == ["provisional"] * 3 + ["complete"] * 3
    desks.backtest(95, 96)
    assert (desks.holds(80, 80000, -8000), desks.holds(95, 1, -9500)) == (True, True)
    assert desks.states() == ["provisional"] + ["complete"] * 5


def test_a_late_file_that_is_as_the_carried_one_completes_the_day(desks):
    both(desks, 97)
    desks.deliver("eur_{day}.csv", 98, eur=7)
    desks.backtest(97, 98)
    desks.deliver("gbp_{day}.csv", 98, gbp=-9700)
    desks.backtest(97, 97)
    assert desks.states() == ["complete"] * 2


@pytest.mark.parametrize(("came", "due"), [((95, 96, 97), True), ((94, 96, 97), False)])
def test_a_lone_feed_is_due_once_it_has_come_three_days_running(desks, came, due):
    for place in came:
        desks.deliver("eur_{day}.csv", place, eur=1)
    desks.backtest(98)
    assert desks.states() == ["provisional" if due else "complete"] * 2


@pytest.mark.parametrize(
    ("source", "place", "on_time"),
    [
        # The days 84, 89 and 94 are Fridays, and 79 is the last of May.
        ('every = "day"', 89, 0),
        ('every = "day"\nlag_days = 2', 89, 2),
        ('every = "day"\ncalendar = "USD"', 91, 1),
        ('every = "week"', 89, 4),
        ('every = "week"', 86, 4),
        ('every = "month"', 79, 19),
    ],
)
def test_a_feed_is_due_as_its_source_says(tmp_path, prefect_api, source, place, on_time):
    desks = Desks(tmp_path, source)
    desks.deliver("eur_{day}.csv", place, eur=1)
    desks.backfill(place, place + on_time + 1, only="compute_var")
    assert desks.states() == ["complete"] * (on_time + 1) + ["provisional"]


def test_a_one_off_holds_for_its_own_date_alone(tmp_path, prefect_api):
    desks = Desks(tmp_path, 'every = "once"')
    both(desks, 98)
    desks.deliver("eur_{day}.csv", 99, eur=5)
    desks.backtest(98)
    assert (desks.holds(99, 5), desks.state(99)) == (True, COMPLETE)


def test_tidying_changes_nothing(desks):
    both(desks, 97, 98, 99)
    desks.backtest(97)
    before, folder = desks.results(), desks.folder / "positions"
    desks.remove("eur_{day}.csv", 97)
    (folder / "old").mkdir()
    (folder / f"gbp_{desks.days[97]}.csv").rename(folder / f"old/gbp_{desks.days[97]}.csv")
    (folder / f"eur_{desks.days[98]}.csv").rename(folder / f"euro_{desks.days[98]}.csv")
    for marker in ("eur.done", "_SUCCESS", "gbp.csv.lock", "~$eur.xlsx", "Thumbs.db"):
        desks.write(f"positions/{marker}", "")
    summary = desks.backtest(97)
    assert (desks.results(), desks.states()) == (before, ["complete"] * 3)
    assert (summary.warnings, desks.runs("compute_var")) == ([], desks.days[97:])


def test_a_header_alone_means_flat_and_is_never_due_again(desks):
    both(desks, 97)
    desks.deliver("gbp_{day}.csv", 98)
    for place in (98, 99):
        desks.deliver("eur_{day}.csv", place, eur=5)
    [warning] = desks.backtest(97).warnings
    assert "fx/gbp" in warning
    assert (desks.holds(98, 5), desks.holds(99, 5)) == (True, True)
    assert desks.states() == ["complete"] * 3


def test_a_firm_that_is_all_flat_has_no_risk(desks):
    desks.deliver("eur_{day}.csv", 97, eur=5)
    desks.deliver("eur_{day}.csv", 98)
    desks.backtest(97, 98)
    desks.run()
    assert [desks.var()[day] for day in desks.days[98:]] == [0, 0]
    assert desks.states() == ["complete"] * 3


def test_an_undated_header_is_refused_with_the_way_to_say_flat(desks):
    desks.deliver("eur.csv", 98, True, eur=1)
    desks.deliver("gbp.csv", 98, True, gbp=1)
    desks.backtest(98, 98)
    desks.deliver("eur.csv", 99, True, eur=5)
    desks.deliver("gbp.csv", 99, True)
    with pytest.raises(InputError, match=r"gbp.csv has no rows.*positions/gbp_\d{4}"):
        desks.backtest(99)
    assert (desks.holds(99, 5, 1), desks.states()) == (True, ["complete", "provisional"])
    desks.remove("gbp.csv")
    desks.deliver("gbp_{day}.csv", 99)
    desks.backtest(99)
    assert (desks.holds(99, 5), desks.state(99)) == (True, COMPLETE)


def test_a_date_in_a_folders_name_makes_one_snapshot_a_day(desks):
    for place in (98, 99):
        desks.deliver("{day}/book.csv", place, eur=place)
    desks.backtest(98)
    assert (desks.holds(98, 98), desks.holds(99, 99)) == (True, True)


def test_a_feeds_files_of_one_date_add_up_unless_they_share_a_trade(desks):
    desks.deliver("all_{day}_0900.csv", 99, eur=[1, 2])
    desks.deliver("all_{day}_1000.csv", 99, gbp=4)
    desks.backtest(99)
    assert desks.holds(99, 3, 4)
    desks.deliver("all_{day}_1800.csv", 99, eur=10)
    [warning] = desks.backtest(99).warnings
    assert (desks.holds(99, 10, 4), desks.state(99)) == (True, COMPLETE)
    assert "1800.csv replaces" in warning


def test_a_merger_ends_the_old_feeds_and_what_is_left_over_stands_in(desks):
    desks.deliver("eur_{day}.csv", 96, eur=[1, 20])
    desks.deliver("gbp_{day}.csv", 96, gbp=300)
    desks.deliver("all_{day}.csv", 97, eur=[2, None], gbp=400)
    desks.deliver("all_{day}.csv", 98, eur=[None, 30], gbp=500)
    desks.deliver("all_{day}.csv", 99, gbp=600)
    desks.backtest(96)
    assert (desks.holds(97, 22, 400), desks.holds(98, 30, 500), desks.holds(99, 0, 600)) == (
        True,
    ) * 3
    assert desks.states() == ["complete", "provisional", "complete", "complete"]
    assert "1 trade(s) that no other file holds" in desks.state(97)[1]


def test_a_feed_whose_leftovers_have_matured_has_ended(desks):
    flow = f"{HEADER},maturity\n1,old,cashflow,USD,5,{desks.days[98]}\n"
    desks.write(f"positions/old_{desks.days[96]}.csv", flow)
    both(desks, 96, 97, 98)
    desks.backtest(96, 98)
    assert desks.states() == ["complete", "provisional", "complete"]


def test_past_max_age_days_only_that_feeds_books_fail(tmp_path, prefect_api):
    desks = Desks(tmp_path, "max_age_days = 1")
    both(desks, 97)
    desks.deliver("eur_{day}.csv", 98, eur=1)
    desks.deliver("eur_{day}.csv", 99, eur=1e6)
    with pytest.raises(RunFailed, match="2 business days old"):
        desks.backtest(97)
    assert desks.states() == ["complete", "provisional", "failed"]
    assert desks.var("fx/eur")[desks.days[99]] == pytest.approx(desks.fx_var(99, (1e6, 0)))


@pytest.mark.parametrize(
    ("before", "after", "state"),
    [(20, 9, "provisional"), (20, 10, "complete"), (19, 1, "complete")],
)
def test_a_file_that_has_lost_most_of_its_trades_is_used_and_doubted(desks, before, after, state):
    desks.deliver("eur_{day}.csv", 98, eur=[1] * before)
    desks.deliver("eur_{day}.csv", 99, eur=[1] * after)
    desks.backtest(99)
    assert (desks.holds(99, after), desks.state(99)[0]) == (True, state)


def test_a_file_that_is_still_growing_is_waited_for(desks, monkeypatch):
    monkeypatch.setattr(input_files, "QUIET_SECONDS", (1.0, 1.0))
    desks.deliver("eur_{day}.csv", 99, eur=1)
    path = desks.folder / f"positions/eur_{desks.days[99]}.csv"

    def grow():
        for n in range(1, 100):
            with path.open("a") as file:
                file.write(f"more{n},fx/eur,cash,EUR,1\n")
            time.sleep(0.05)

    writer = threading.Thread(target=grow)
    writer.start()
    desks.backtest(99)
    writer.join()
    assert desks.holds(99, 100)


def test_a_file_that_gains_a_day_stores_only_that_day(desks):
    rows = [f"1,fx/eur,cash,EUR,{place},{desks.days[place]}\n" for place in range(90, 100)]
    for count in (8, 9, 10):
        desks.write("positions/all.csv", f"{HEADER},as_of\n" + "".join(rows[:count]))
        desks.backfill(99, only="ingest_positions")
    assert desks.sql("select count(*) from stored_positions") == [(10,)]


def test_a_bad_file_that_today_does_not_need_is_refused_alone(desks, cli):
    both(desks, 70, 99)
    desks.edit(f"positions/eur_{desks.days[70]}.csv", "70000", "7O000")
    desks.write("actual.csv", f"date,pnl\n{desks.days[99]},#REF!\n")
    desks.edit("varflow.toml", "[var]", '[[pnl]]\npath = "actual.csv"\n[var]')
    finished = cli("run", "--project", desks.folder)
    assert (finished.status, "7O000" in finished.err, "#REF!" in finished.err) == (2, True, True)
    assert (desks.holds(99, 99000, -9900), desks.state(99)) == (True, COMPLETE)
    with pytest.raises(InputError, match="nothing can stand in"):
        desks.backtest(71, 71)
    assert (desks.state(71)[0], desks.days[71] in desks.var()) == ("failed", False)


def test_a_bad_correction_leaves_its_day_provisional(desks):
    both(desks, 98, 99)
    desks.backtest(98)
    desks.edit(f"positions/eur_{desks.days[98]}.csv", "98000", "x")
    with pytest.raises(InputError, match="line 2"):
        desks.backtest(99)
    assert desks.states() == ["provisional", "complete"]


def test_force_drops_only_what_came_from_files_that_have_gone(desks):
    for place in (97, 98, 99):
        desks.deliver("eur.csv", place, True, eur=place)
        desks.deliver("gbp_{day}.csv", place, gbp=place)
        desks.backtest(place, place)
    desks.remove("gbp_{day}.csv", 98)
    warnings = desks.backtest(99, force=["ingest_positions"]).warnings
    assert any(f"for {desks.days[98]} to {desks.days[98]} are dropped" in each for each in warnings)
    assert desks.holds(98, 98, 98)
    desks.backtest(97)
    assert (desks.holds(97, 97, 97), desks.holds(98, 98, 97)) == (True, True)
    desks.deliver("gbp_{day}.csv", 98, gbp=98)
    desks.backtest(97)
    assert (desks.holds(98, 98, 98), desks.states()) == (True, ["complete"] * 3)


def test_a_source_keeps_its_past_when_it_is_named_moved_and_ended(tmp_path, prefect_api):
    desks = Desks(tmp_path, path="positions/eur.csv")
    desks.deliver("gbp.csv", gbp=1)
    desks.edit("varflow.toml", "[var]", '[[positions]]\npath = "positions/gbp.csv"\n[var]')
    for place in (96, 97):
        desks.deliver("eur.csv", place, True, eur=place)
        desks.backtest(place, place)
    desks.edit("varflow.toml", '"positions/eur.csv"', '"positions/eur.csv"\nname = "paris"')
    desks.backtest(97, 97)
    desks.deliver("paris.csv", 98, True, eur=98)
    desks.edit(
        "varflow.toml", '"positions/eur.csv"', f'"positions/paris.csv"\nto = {desks.days[98]}'
    )
    desks.backtest(96)
    assert all(desks.holds(place, place, 1) for place in (96, 97, 98))
    assert (desks.holds(99, 0, 1), desks.states()) == (True, ["complete"] * 4)


def test_taking_a_source_out_restates_nothing_unasked_and_can_be_undone(tmp_path, prefect_api):
    desks, gbp = (
        Desks(tmp_path, path="positions/eur_*"),
        '[[positions]]\npath = "positions/gbp_*"\n',
    )
    desks.edit("varflow.toml", "[var]", f"{gbp}[var]")
    both(desks, 97, 98, 99)
    desks.backtest(97, 98)
    desks.edit("varflow.toml", gbp, "")
    assert (
        f"for {desks.days[97]} to {desks.days[99]} is out of use" in desks.backtest(99).warnings[0]
    )
    assert (desks.holds(98, 98000, -9800), desks.holds(99, 99000)) == (True, True)
    for place in (97, 98, 99):
        desks.remove("gbp_{day}.csv", place)
    desks.edit("varflow.toml", "[var]", f"{gbp}[var]")
    desks.backtest(99)
    assert (desks.holds(99, 99000, -9900), desks.states()) == (True, ["complete"] * 3)


class TestDatedByTheRun:
    @pytest.fixture
    def desks(self, tmp_path, prefect_api):
        desks = Desks(tmp_path, 'as_of = "run"')
        desks.deliver("eur.csv", eur=97)
        desks.night(97)
        return desks

    def test_positions_that_come_before_their_rates_wait_for_their_day(self, desks):
        desks.deliver("eur.csv", eur=98)
        assert "waits for the next business day" in desks.night(97).warnings[0]
        desks.deliver("eur.csv", eur=99)
        desks.night(99)
        assert all(desks.holds(place, place) for place in (97, 98, 99))
        assert desks.states() == ["complete"] * 3

    def test_a_run_of_the_date_takes_them_as_a_correction(self, desks):
        desks.deliver("eur.csv", eur=5)
        desks.night(97)
        desks.run(97)
        assert desks.holds(97, 5)

    def test_a_book_that_is_written_again_unchanged_has_come(self, desks):
        desks.edit("varflow.toml", 'as_of = "run"', 'as_of = "run"\nevery = "day"')
        desks.deliver("eur.csv", eur=97)
        desks.night(98)
        desks.night(99)
        assert desks.states() == ["complete", "complete", "provisional"]


def test_a_scheduled_run_waits_for_a_feed_on_its_first_night_only(tmp_path, prefect_api, capsys):
    desks = Desks(tmp_path, days=weekdays(100, datetime.now(UTC).date()))
    desks.edit("varflow.toml", "[var]", "[schedule]\nwait_minutes = 5\npoll_seconds = 0.1\n[var]")
    both(desks, 97)
    for place in (98, 99):
        desks.deliver("eur_{day}.csv", place, eur=5)
    desks.run(99, scheduled=True)
    assert desks.state(99)[0] == "provisional"

    desks.deliver("gbp_{day}.csv", 98, gbp=1)
    said, finished = [], threading.Event()

    def deliver_when_awaited():
        while not finished.wait(0.1) and "gbp_{date}.csv has not come" not in "".join(said):
            said.append(capsys.readouterr().err)
        desks.deliver("gbp_{day}.csv.part", 99, gbp=2)
        part = desks.folder / f"positions/gbp_{desks.days[99]}.csv.part"
        part.rename(part.with_suffix(""))

    courier = threading.Thread(target=deliver_when_awaited)
    courier.start()
    try:
        desks.run(99, scheduled=True)
    finally:
        finished.set()
        courier.join()
    assert (desks.holds(99, 5, 2), desks.state(99)) == (True, COMPLETE)
