"""Business days, gaps, and levels that stand in for quotes that were due."""

import math
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from support.market_nights import compute, days_tested, not_complete, read_inputs
from support.projects import SETTINGS, START, Small, weekdays

from varflow.core.errors import InputError
from varflow.flows.runtime.summary import RunFailed

NOT_EURO = [name for name in START if name != "EUR.XS"]
NO_WAIT = "[schedule]\nwait_minutes = 0\n"


def with_euro_source(folder, days=None, source="", top=""):
    """The euro comes from a source of its own."""
    project = Small(folder, days, f'{top}\n[[rates]]\npath = "euro.csv"\n{source}\n{SETTINGS}')
    deliver(project, project.days, project.days)
    return project


def deliver(project, others, euro, heading="EUR.XS"):
    project.write("rates/own.csv", project.rates_text(others, NOT_EURO))
    project.write("euro.csv", project.rates_text(euro, ["EUR.XS"]).replace("EUR.XS", heading))


def gaps(project):
    return project.sql("select date, detail from data_issues where detail like '%not tested%'")


def test_a_quote_on_a_holiday_or_weekend_counts_towards_the_next_business_day(tmp_path):
    juneteenth, after = date(2024, 6, 19), date(2024, 6, 20)
    project = Small(tmp_path, settings='calendar = "USGS"\n' + SETTINGS)
    del project.quotes[after]["EUR.XS"], project.quotes[date(2024, 6, 24)]["GBP.XS"]
    project.quotes[date(2024, 6, 22)] = {"GBP.XS": 1.5}
    project.write_rates()
    compute(project, date(2024, 6, 18))
    assert juneteenth not in project.var()
    rows = project.sql("select date, series, level, log_return, filled from factor_levels")
    found = {(day, series): rest for day, series, *rest in rows}
    euro = [project.quotes[day]["EUR.XS"] for day in (date(2024, 6, 18), juneteenth)]
    assert found[after, "EUR.XS"] == [euro[1], pytest.approx(math.log(euro[1] / euro[0])), True]
    assert found[after, "GBP.XS"][::2] == [project.quotes[after]["GBP.XS"], False]
    assert found[date(2024, 6, 24), "GBP.XS"][::2] == [1.5, True]
    assert set(not_complete(project)) == {after, date(2024, 6, 24)}

    project.quotes[juneteenth]["EUR.XS"] = 1.25
    project.write_rates()
    read_inputs(project)
    level = f"select level from factor_levels where series = 'EUR.XS' and date = '{after}'"
    assert project.sql(level) == [(1.25,)]
    override = f'[[overrides]]\ndate = {juneteenth}\nseries = "EUR.XS"\nvalue = 1.2\nreason = "x"'
    project.edit("varflow.toml", "[datasets]", f"{override}\n[datasets]")
    read_inputs(project)
    assert project.sql(level) == [(1.2,)]
    assert project.sql("select date from data_issues where kind = 'override'") == [(after,)]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_a_quote_dated_after_today_is_flagged_and_makes_no_business_day(tmp_path, zone):
    today = datetime.now(ZoneInfo(zone)).date()
    project = Small(tmp_path, weekdays(9, today), SETTINGS + f'[schedule]\ntimezone = "{zone}"')
    later = [today + timedelta(days) for days in (1, 2, 3)]
    project.write("rates/slip.csv", "date,EUR.XS\n" + "".join(f"{day},1\n" for day in later))
    assert read_inputs(project).plan.days == project.days
    flagged = "select date, detail from data_issues where kind = 'future'"
    [(day, detail)] = project.sql(flagged)
    assert (day, "rates/slip.csv has 3 quote(s)" in detail) == (project.days[-1], True)
    project.write("rates/slip.csv", f"date,EUR.XS\n{project.days[0]},1\n")
    read_inputs(project)
    assert project.sql(flagged) == []


@pytest.mark.parametrize(
    ("source", "lost", "is_gap"),
    [("", 4, True), ("", 3, True), ("", 2, False), ('calendar = "TARGET"', 1, True)],
)
def test_days_with_no_rates_are_a_gap_and_the_move_is_not_tested(tmp_path, source, lost, is_gap):
    project = Small(
        tmp_path, settings=SETTINGS.replace("[[positions]]", source + "\n[[positions]]")
    )
    days = project.days
    project.write_rates(days[: 98 - lost] + days[98:])
    compute(project, days[96 - lost])
    assert days_tested(project) == {days[97 - lost], days[99]} | (set() if is_gap else {days[98]})
    assert [day for day, _ in gaps(project)] == [days[98]] * is_gap
    assert not_complete(project) == {}


def test_a_sources_own_holidays_are_no_gap(tmp_path):
    golden_week = [date(2023, 5, day) for day in (3, 4, 5)]
    days = [day for day in weekdays(80, date(2023, 5, 9)) if day not in golden_week]
    project = Small(tmp_path, days, SETTINGS.replace("[[pos", 'calendar = "JPY"\n[[pos'))
    compute(project, days[-4])
    assert (days_tested(project), gaps(project)) == (set(days[-3:]), [])


@pytest.mark.parametrize("lost", [4, 14])
def test_with_a_calendar_days_with_no_rates_are_business_days_that_go_untested(tmp_path, lost):
    project = Small(tmp_path, weekdays(130), 'calendar = "TARGET"\n' + SETTINGS)
    days, missed = project.days, project.days[-2 - lost : -2]
    project.write_rates([day for day in days if day not in missed])
    compute(project, days[-4 - lost])
    states = [reason.split(":")[0] for reason in not_complete(project).values()]
    assert list(not_complete(project)) == missed
    assert states == (["provisional"] * 10 + ["failed"] * 4)[:lost]
    assert days_tested(project) == {days[-3 - lost], days[-1]}


def test_a_gap_in_one_source_leaves_the_other_books_tested(tmp_path):
    project = with_euro_source(tmp_path, source='calendar = "TARGET"')
    days = project.days
    deliver(project, days, days[:97] + days[98:])
    compute(project, days[95])
    assert list(not_complete(project)) == [days[97]]
    assert days_tested(project) == days_tested(project, "fx/eur") == {days[96], days[99]}
    assert days_tested(project, "fx/gbp") == set(days[96:])
    assert gaps(project)[0][0] == days[98]


def test_a_feed_that_answers_404_is_provisional_on_every_night(tmp_path, web):
    project = with_euro_source(tmp_path)
    days = project.days
    project.edit("varflow.toml", "euro.csv", f"{web.url}/euro.csv")
    web.pages["/euro.csv"] = project.rates_text(days[:90], ["EUR.XS"]).encode()
    deliver(project, days[:90], days)
    compute(project)
    del web.pages["/euro.csv"]
    for count in (91, 92, 100):
        deliver(project, days[:count], days)
        compute(project)
    reasons = not_complete(project)
    assert list(reasons) == days[90:]
    assert f"/euro.csv has no quote of EUR.XS for {days[90]} to {days[99]}" in reasons[days[99]]


def test_a_fill_on_a_holiday_or_of_a_series_that_no_book_holds_is_no_stand_in(tmp_path):
    project = with_euro_source(tmp_path, weekdays(80, date(2024, 5, 2)), 'calendar = "TARGET"')
    days = project.days
    deliver(project, days, [day for day in days if day != date(2024, 5, 1)])
    project.write("rates/gold.csv", "date,GLD.C00\n" + "".join(f"{d},{d.day}\n" for d in days[:-4]))
    compute(project, days[-4])
    assert (not_complete(project), days_tested(project)) == ({}, set(days[-3:]))


def test_a_quote_within_its_lag_is_missed_once_the_lag_has_passed(tmp_path):
    project = with_euro_source(tmp_path, source="lag_days = 2")
    days = project.days
    deliver(project, days[:98], days[:96])
    compute(project, days[95])
    assert not_complete(project) == {}
    deliver(project, days[:99], days[:96])
    compute(project)
    assert list(not_complete(project)) == days[96:99]


@pytest.mark.parametrize(("behind", "doubted"), [(6, 0), (7, 7)])
def test_a_weekly_source_stands_in_only_when_a_week_is_missed(tmp_path, behind, doubted):
    project = with_euro_source(tmp_path, source='every = "week"\ncalendar = "TARGET"')
    deliver(project, project.days, project.days[:-behind])
    compute(project, project.days[-8])
    assert list(not_complete(project)) == project.days[100 - doubted :]


def test_freds_weekly_exchange_rates_are_never_late_and_restate_the_days_that_they_fill(tmp_path):
    """They come on Mondays. The other source keeps Easter Monday, which they make a day."""
    project = with_euro_source(tmp_path, weekdays(90, date(2024, 4, 9)))
    project.edit("varflow.toml", "[[positions]]", 'calendar = "TARGET"\n[[positions]]')
    days, closed = project.days, [date(2024, 3, 29), date(2024, 4, 1)]
    for today in (date(2024, 3, 27), date(2024, 4, 2), date(2024, 4, 5), days[-1]):
        monday = today - timedelta(today.weekday())
        others = [day for day in days if day <= today and day not in closed]
        deliver(project, others, [day for day in days if day < monday], "DEXUSEU")
        compute(project)
        assert (not_complete(project), project.sql("from stale_results")) == ({}, [])
    assert sorted(project.var()) == days[-10:]
    assert days_tested(project) == set(days[-9:])
    assert project.var("fx/eur")[days[-3]] == pytest.approx(project.fx_var(-3, (1e6, 0)))


def test_a_level_that_rests_on_the_base_currency_or_a_proxy_needs_their_quotes(tmp_path):
    project = with_euro_source(tmp_path, top='base_currency = "EUR"')
    project.write("positions/book.csv", "id,book,type,currency,notional\n1,fx,cash,GBP,1\n")
    deliver(project, project.days, project.days[:-1])
    compute(project)
    assert "no quote of EUR.XS" in not_complete(project)[project.days[-1]]
    project.edit("varflow.toml", 'base_currency = "EUR"', '[series."BGN.XS"]\nproxy = "EUR.XS"')
    project.edit("positions/book.csv", "GBP", "BGN")
    compute(project, project.days[-2])
    assert list(not_complete(project)) == project.days[-1:]


@pytest.mark.parametrize(
    ("heading", "holiday"),
    [
        ("Date,2 Yr\n", date(2025, 4, 18)),
        ("Price,Close\nTicker,^GSPC\nDate,\n", date(2025, 2, 17)),
        ("observation_date,NIKKEI225\n", date(2025, 2, 11)),
    ],
)
def test_a_scheduled_run_takes_a_publishers_holiday_for_one(
    tmp_path, prefect_api, heading, holiday
):
    settings = '[[rates]]\npath = "rates/*.csv"\n[datasets]\npublish = []\n' + NO_WAIT
    project = Small(tmp_path, weekdays(70, holiday), settings)
    project.write("rates/own.csv", heading + "".join(f"{day},4\n" for day in project.days[:-1]))
    summary = project.run(-1, scheduled=True)
    assert (summary.errors, "no business day" in summary.warnings[-1]) == ([], True)


def test_a_dead_only_feed_fails_each_scheduled_night(tmp_path, prefect_api):
    project = Small(tmp_path, settings=SETTINGS + NO_WAIT)
    project.write_rates(project.days[:80])
    compute(project)
    for night in (80, 99):
        with pytest.raises(RunFailed, match=r"rates/own.csv has no quote of .*EUR.XS"):
            project.run(night, scheduled=True)
    assert list(not_complete(project)) == [project.days[80], project.days[99]]


def test_a_scheduled_run_waits_for_no_series_that_no_book_holds(small):
    from varflow.flows.daily import _late_rates

    small.write("rates/gold.csv", "date,GLD.C00\n" + "".join(f"{d},5\n" for d in small.days[:-1]))
    assert "GLD.C00" in _late_rates(read_inputs(small), small.days[-1])[0]
    assert _late_rates(compute(small), small.days[-1]) == []


@pytest.mark.parametrize(("series", "doubted"), [("GLD.C00", 0), ("EUR.XS", 1)])
def test_a_bad_file_is_refused_alone_and_doubts_a_day_that_needs_it(
    tmp_path, prefect_api, series, doubted
):
    project = with_euro_source(tmp_path)
    days, name = project.days, "euro.csv" if doubted else "rates/gold.csv"
    project.write(name, project.rates_text(days[:-1], ["EUR.XS"]).replace("EUR.XS", series))
    read_inputs(project)
    project.write(name, (tmp_path / name).read_text() + f"{days[-1]},#VALUE!\n")
    with pytest.raises(InputError, match="#VALUE!"):
        project.backtest(-1)
    assert (list(project.var()), len(not_complete(project))) == (days[-1:], doubted)
