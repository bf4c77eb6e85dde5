"""What is told, and how often."""

import shutil
from datetime import datetime, timedelta

from varflow.flows.notices import news
from varflow.tasks.record.rebuild import rebuild
from varflow.warehouse.store import writing

HEADER = "id,book,type,currency,notional\n"
LIMIT = '[[limits]]\nbook = "eq"\nlimit = 50_000'


def deliver(risk, place, desk="eq", book=None, notional=500_000):
    """A day's file. Half a million has a VaR of about 7,000."""
    (risk.folder / "positions/book.csv").unlink(missing_ok=True)
    row = f"{desk}1,{book or desk},equity,USD,{notional}\n"
    risk.write(f"positions/{desk}-{risk.days[place]}.csv", HEADER + row)


def events(web):
    posts, web.posts[:] = [*web.posts], []
    return [post["event"] for post in posts]


def test_a_quiet_night_sends_only_the_heartbeat(risk, mail, web):
    risk.add("[[limits]]\nlimit = 1e9")
    summaries = [risk.night(97), risk.night(98)]
    assert (mail.taken(), web.posts) == ([], [])
    assert web.replies == [("/alive", 200)] * 2
    assert [each.warnings for each in summaries] == [[], []]


def test_a_breach_found_late_is_told_once_with_its_day_first(risk, mail, web):
    risk.add(LIMIT)
    deliver(risk, 96)
    risk.night(96)
    risk.night(97)
    mail.taken()

    deliver(risk, 97, notional=50e6)
    deliver(risk, 98)
    risk.night(98)
    day = risk.days[97]
    [(subject, text)] = [each for each in mail.taken() if "Limit" in each[0]]
    assert subject == f"{day} complete: Limit breached in risk"
    assert text.startswith(f"{day} is complete.\nLimit breached on {day}: eq var is ")
    assert f"{risk.var('eq')[day]:,.0f} USD, against a limit of 50,000" in text
    [post] = web.posts
    assert [(row["date"], row["status"]) for row in post["breaches"]] == [(str(day), "breach")]
    assert post["message"].startswith("Limit breached")

    deliver(risk, 97, notional=60e6)
    risk.restate(97, 98)
    risk.night(98)
    assert (mail.taken(), events(web)) == ([], ["limit_breach"])


def test_history_is_no_news_but_what_a_backfill_restates_is(risk, mail, web):
    risk.add(LIMIT)
    deliver(risk, 80, notional=50e6)
    deliver(risk, 88)
    deliver(risk, 90)
    risk.restate(80, 97)
    assert len(risk.sql("from limit_use where status = 'breach'")) == 8
    risk.night(98)
    assert (mail.taken(), web.posts) == ([], [])

    deliver(risk, 88, notional=50e6)
    risk.restate(88, 98)
    assert (mail.taken(), web.posts) == ([], [])
    risk.night(98)
    [post] = web.posts
    assert [row["date"] for row in post["breaches"]] == [str(day) for day in risk.days[88:90]]
    mail.taken()

    risk.project.warehouse.unlink()
    shutil.rmtree(risk.project.scratch)
    rebuild(risk.project)
    risk.night(98)
    assert (mail.taken(), events(web)) == ([], ["limit_breach"])


def test_what_the_release_posted_is_not_told_again(risk, mail, web):
    risk.add("[[limits]]\nlimit = 1")
    risk.restate(98, 98)
    with writing(risk.project) as store:
        store.set_note("breaches_posted", str(store.value("select max(batch) from batches")))
    shutil.rmtree(risk.project.scratch)
    risk.night(98)
    assert (mail.taken(), web.posts) == ([], [])


def test_a_silent_desk_is_told_on_each_night_that_it_lasts(risk, mail, web, monkeypatch):
    risk.edit("varflow.toml", '"positions/*.csv"', '"positions/*.csv"\nevery = "day"')
    deliver(risk, 95, "fx")
    for place in (95, 96, 97):
        deliver(risk, place)
        risk.night(place)
        told = [each for each in mail.taken() if "exceeded" not in each[0]]
        assert len(told) == (place > 95)
    [(subject, text)] = told
    [(reasons,)] = risk.sql(f"select reasons from day_status where date = '{risk.days[97]}'")
    assert subject.startswith(f"{risk.days[97]} provisional")
    assert text.startswith(f"{risk.days[97]} is provisional.\n  {reasons}")
    risk.night(97)
    assert (mail.taken(), web.posts) == ([], [])

    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=1)

    monkeypatch.setattr(news, "datetime", Tomorrow)
    risk.night(97)
    assert mail.taken() == told


def test_a_renamed_book_makes_its_limit_unknown_and_events_choose_for_all(risk, mail, web):
    risk.add(f'events = ["Limit_Unknown"]\n{LIMIT}')
    deliver(risk, 97, notional=50e6)
    risk.night(97)
    deliver(risk, 98, book="equities", notional=50e6)
    risk.night(98)
    [(_, text)] = mail.taken()
    assert f"limit of eq is unknown on {risk.days[98]}. There is no such book." in text
    assert [row["book"] for row in web.posts[0]["limits"]] == ["eq"]
    assert events(web) == ["limit_unknown"]


def test_a_loss_beyond_the_var_is_told_by_mail_alone(risk, mail, web):
    deliver(risk, 97)
    risk.night(97)
    risk.quotes[risk.days[98]]["USD.SE"] = risk.quotes[risk.days[97]]["USD.SE"] * 0.96
    risk.night(98)
    risk.night(98)
    [(_, text)] = mail.taken()
    var = risk.var()[risk.days[97]]
    assert f"firm lost 20,000 USD, against a 99% parametric VaR of {var:,.0f}." in text
    assert web.posts == []


def test_a_breach_on_an_old_day_that_had_failed_is_told(risk, web):
    risk.add(LIMIT)
    risk.edit("varflow.toml", '"positions/*.csv"', '"positions/*.csv"\nmax_age_days = 0')
    deliver(risk, 95)
    deliver(risk, 97)
    assert risk.restate(96, 97).errors
    risk.night(97)
    events(web)
    deliver(risk, 96, notional=50e6)
    risk.restate(96, 97)
    risk.night(97)
    assert [row["date"] for post in web.posts for row in post["breaches"]] == [str(risk.days[96])]
