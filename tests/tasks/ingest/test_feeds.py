"""A delivery of rates or P&L speaks only of its own dates."""

from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.market_nights import compute, not_complete, read_inputs
from support.projects import SETTINGS, Small, weekdays

from varflow.tasks.ingest.versions import absences
from varflow.tasks.record.withdraw import withdraw

DAYS = weekdays(30)


@pytest.fixture
def short(tmp_path):
    return Small(tmp_path, DAYS)


def quotes(project, series="EUR.XS"):
    return dict(project.sql(f"select date, value from quotes where series = '{series}'"))


def deliver(project, name, values, series="GLD.C00", **options):
    project.write(name, f"date,{series}\n" + "".join(f"{DAYS[n]},{v}\n" for n, v in values.items()))
    return read_inputs(project, **options).warnings


def gold(project):
    return {DAYS.index(day): value for day, value in quotes(project, "GLD.C00").items()}


def test_a_file_of_today_and_an_old_correction_corrects_one_quote(short):
    deliver(short, "rates/gold.csv", dict.fromkeys(range(28), 5))
    deliver(short, "rates/gold.csv", {28: 5})
    assert deliver(short, "rates/gold.csv", {7: 6, 29: 5}) == []
    expected = dict.fromkeys(range(30), 5) | {7: 6}
    assert gold(short) == expected
    read_inputs(short, force=["ingest_rates"])
    assert gold(short) == expected
    short.edit("varflow.toml", '"rates/*.csv"', '"rates/*.csv"\nscale = 2')
    read_inputs(short)
    assert gold(short) == {day: 2 * value for day, value in expected.items()}


def test_a_quote_left_out_between_two_days_that_stay_is_withdrawn_for_good(short):
    deliver(short, "rates/gold.csv", dict.fromkeys(range(9), 5))
    [warning] = deliver(short, "rates/gold.csv", dict.fromkeys((1, 3, 4, 7), 5))
    assert set(gold(short)) == {0, 1, 3, 4, 5, 6, 7, 8}
    assert f"2 values from {DAYS[5]} to {DAYS[6]}, which stay in use" in warning
    short.edit("varflow.toml", '"rates/*.csv"', '"rates/*.csv"\nscale = 2')
    read_inputs(short)
    assert gold(short) == dict.fromkeys((0, 1, 3, 4, 5, 6, 7, 8), 10)


@given(st.lists(st.sampled_from(["old", "was", "both", "is"]), min_size=1, max_size=9))
def test_withdrawal_by_absence_follows_the_rule(kinds):
    def version(*among):
        days = [day for day, kind in zip(DAYS, kinds, strict=False) if kind in among]
        return pl.DataFrame({"date": days}, {"date": pl.Date}).with_columns(name=pl.lit("X"))

    stored = version("old", "was", "both", "is")
    found = absences(stored, version("was", "both"), version("both", "is"), date.max)
    sides = (n for n in range(1, len(kinds) - 1) if kinds[n - 1 : n + 2] == ["both", "was", "both"])
    assert found.filter("is_withdrawn")["date"].to_list() == [DAYS[n] for n in sides]


def test_a_slip_into_the_future_goes_when_its_file_is_put_right(short):
    short.write("rates/gold.csv", f"date,GLD.C00\n{date.today() + timedelta(9)},5\n")
    read_inputs(short)
    deliver(short, "rates/gold.csv", {3: 5})
    assert gold(short) == {3: 5}


@pytest.mark.parametrize(("old", "new"), [("m", None), ("c", None), ("c", "z"), ("m", "a")])
def test_tidying_changes_no_quote_and_says_nothing(short, old, new):
    deliver(short, "rates/c.csv", {1: 5, 2: 5})
    deliver(short, "rates/m.csv", {2: 6})
    path = short.folder / f"rates/{old}.csv"
    path.rename(path.with_stem(new)) if new else path.unlink()
    assert read_inputs(short).warnings == []
    assert gold(short) == {1: 5, 2: 6}
    if new:
        assert read_inputs(short, force=["ingest_rates"]).warnings == []
        assert gold(short) == {1: 5, 2: 6}


def test_an_old_version_that_is_put_aside_does_not_undo_a_correction(short):
    deliver(short, "rates/gold.csv", {1: 5})
    first = (short.folder / "rates/gold.csv").read_text()
    deliver(short, "rates/gold.csv", {1: 6})
    short.write("rates/old-gold.csv", first)
    read_inputs(short)
    assert gold(short) == {1: 6}


def test_a_renamed_file_can_still_correct_its_quotes(short):
    deliver(short, "rates/m.csv", {1: 5, 2: 5})
    deliver(short, "rates/z.csv", {1: 6})
    (short.folder / "rates/z.csv").unlink()
    (short.folder / "rates/m.csv").rename(short.folder / "rates/a.csv")
    deliver(short, "rates/a.csv", {1: 5, 2: 7, 3: 5})
    assert gold(short) == {1: 6, 2: 7, 3: 5}


def test_force_drops_only_files_that_have_gone_says_which_dates_and_is_undone(short):
    deliver(short, "rates/nightly.csv", {1: 5})
    deliver(short, "rates/nightly.csv", {2: 5})
    deliver(short, "rates/once.csv", {3: 5, 4: 5})
    (short.folder / "rates/once.csv").unlink()
    [warning] = read_inputs(short, force=["ingest_rates"]).warnings
    assert f"once.csv has gone, so what it delivered for {DAYS[3]} to {DAYS[4]} is" in warning
    assert short.sql("select detail from audit_log") == [(warning,)]
    assert (set(gold(short)), read_inputs(short).warnings) == ({1, 2}, [])
    deliver(short, "rates/once.csv", {3: 5, 4: 5})
    assert set(gold(short)) == {1, 2, 3, 4}


def test_a_source_that_is_put_back_has_its_whole_past_but_not_what_was_dropped(short):
    with_gold = '[[rates]]\npath = "gold/*"\n' + SETTINGS
    short.write("varflow.toml", with_gold)
    for day in (1, 2, 3):
        deliver(short, f"gold/{day}.csv", {day: 5})
    (short.folder / "gold/1.csv").unlink()
    read_inputs(short, force=["ingest_rates"])
    (short.folder / "gold/2.csv").unlink()
    short.write("varflow.toml", SETTINGS)
    [warning] = read_inputs(short).warnings
    assert ("gold/* has left the settings" in warning, gold(short)) == (True, {})
    short.write("varflow.toml", with_gold)
    read_inputs(short)
    assert set(gold(short)) == {2, 3}


def test_to_ends_a_source_of_rates_or_pnl_and_keeps_its_past(short):
    short.write("pnl.csv", "date,pnl\n" + "".join(f"{day},1\n" for day in DAYS))
    settings = SETTINGS + '[[pnl]]\npath = "pnl.csv"\n'
    for to, count in ((f"\nto = {DAYS[9]}", 10), ("", 30), (f"\nto = {DAYS[19]}", 20)):
        ended = settings.replace('"rates/*.csv"', f'"rates/*.csv"{to}')
        short.write("varflow.toml", ended.replace('"pnl.csv"', f'"pnl.csv"{to}'))
        read_inputs(short)
        assert sorted(quotes(short)) == DAYS[:count]
        assert short.sql("select max(date), count(*) from reported_pnl") == [
            (DAYS[count - 1], count)
        ]


def test_an_address_whose_source_has_ended_is_not_asked(short, web):
    web.pages["/gold.csv"] = f"date,GLD.C00\n{DAYS[1]},5\n".encode()
    short.write(
        "varflow.toml", f'[[rates]]\npath = "{web.url}/gold.csv"\nto = {DAYS[5]}\n{SETTINGS}'
    )
    read_inputs(short)
    del web.pages["/gold.csv"]
    assert read_inputs(short).failed_downloads == []
    assert (gold(short), len(web.replies)) == ({1: 5}, 1)


def test_a_pnl_file_of_today_and_an_old_correction_keeps_the_days_between(short):
    short.write("varflow.toml", SETTINGS + '[[pnl]]\npath = "pnl.csv"\n')
    for rows in (dict.fromkeys(range(9), 1), {2: 7, 9: 1}):
        deliver(short, "pnl.csv", rows, "pnl")
    assert short.sql("select count(*), sum(pnl) from reported_pnl") == [(10, 16)]


def test_a_withdrawn_quote_is_filled_and_stands_in_until_it_is_put_back(small):
    day = small.days[-2]
    small.write(
        "rates/own.csv", small.rates_text(series=["GBP.XS", "USD.SE", "USD.Z02", "USD.Z05"])
    )
    small.write("rates/euro.csv", small.rates_text(series=["EUR.XS"]))
    compute(small, small.days[-3])
    change = withdraw(small.project, "rates/euro.csv", day, day, "bad tick", None, False, True)
    assert change.days == small.days[-2:]
    compute(small, day)
    [(doubted, reason)] = not_complete(small).items()
    assert (doubted, f"rates/euro.csv has no quote of EUR.XS for {day}" in reason) == (day, True)
    withdraw(small.project, "rates/euro.csv", None, None, "it was right", None, True, True)
    compute(small, day)
    assert not_complete(small) == {}
    assert small.var("fx")[day] == pytest.approx(small.fx_var(-2))
