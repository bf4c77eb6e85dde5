"""The past keeps its own terms: its limits, its books' names and its currency."""

import shutil

import pytest
from pytest import approx
from support.projects import SETTINGS, Small
from support.without_prefect import backfill

from varflow import api
from varflow.core.errors import InputError
from varflow.flows.runtime.dates import since_last_run
from varflow.tasks.engine.staleness import foresee_stale
from varflow.tasks.record.sign_off import sign_off

LIMIT = '[[limits]]\nbook = "fx"\nlimit = 1000\n'
PNL = '[[pnl]]\npath = "actual.csv"\n'


def run(project, first, last=None, **options):
    days = project.days[first], project.days[last or first]
    return backfill(project.project, *days, leave_out=["analyse", "report"], **options)


def use(project, columns='"limit", status'):
    return project.sql(f"select {columns} from limit_use order by date, book")


def stale(project):
    return sorted({(mark.stage, mark.date) for mark in foresee_stale(project.project).stale})


@pytest.fixture(scope="module")
def _breached(tmp_path_factory):
    project = Small(tmp_path_factory.mktemp("breached"), settings=SETTINGS + LIMIT)
    run(project, -3, -2)
    return project.folder


@pytest.fixture
def breached(tmp_path, _breached):
    """Two days in breach, and a third that is not yet run."""
    project = Small(tmp_path / "copy")
    shutil.copytree(_breached, project.folder, dirs_exist_ok=True)
    return project


def test_a_raised_limit_holds_from_the_next_day_and_past_breaches_stay(breached, cli):
    breached.edit("varflow.toml", "limit = 1000", "limit = 1e6")
    assert stale(breached) == []
    breached.edit("positions/book.csv", "EUR,1000000", "EUR,2000000")
    run(breached, -3, -1)
    assert use(breached) == [(1000, "breach"), (1000, "breach"), (1e6, "ok")]
    assert use(breached, "used") == [
        (approx(breached.fx_var(n, (2e6, -4e5))),) for n in (-3, -2, -1)
    ]
    shown = cli(
        "limits", "--project", breached.folder, "--date", breached.days[-2], "--format", "json"
    )
    assert (shown.status, shown.rows[0]["limit"]) == (3, 1000)


def test_without_a_date_the_command_tries_a_changed_limit_and_says_so(breached, cli):
    breached.edit("varflow.toml", "limit = 1000", "limit = 1e6")
    shown = cli("limits", "--project", breached.folder)
    assert shown.status == 0 and "keeps the ones that it was checked against" in shown.err


def test_a_removed_limit_stays_with_its_days(breached):
    breached.edit("varflow.toml", LIMIT, "")
    breached.edit("positions/book.csv", "EUR,1000000", "EUR,2000000")
    run(breached, -3, -1)
    assert use(breached) == [(1000, "breach")] * 2


def test_a_dated_limit_changes_just_the_days_that_it_covers(breached):
    day = breached.days[-2]
    dated = f"{LIMIT.replace('1000', '1e6')}from = {day}\nto = {day}\n"
    breached.write("varflow.toml", SETTINGS + LIMIT + dated)
    assert stale(breached) == [("check_limits", day)]
    run(breached, -3, -1)
    assert use(breached) == [(1000, "breach"), (1e6, "ok"), (1000, "breach")]
    breached.write("varflow.toml", SETTINGS + LIMIT)
    assert stale(breached) == []


@pytest.mark.parametrize("stress", ["", '[[stress]]\nname = "two"\nsigmas = 2\n'])
def test_a_first_limit_reaches_the_past_only_when_that_is_asked_for(tmp_path, stress):
    project = Small(tmp_path, settings=SETTINGS + stress)
    run(project, -4, -2)
    project.write("varflow.toml", SETTINGS + stress + LIMIT)
    assert (
        since_last_run(run(project, -1, only="build_factors"), project.days[-1])
        == project.days[-1:]
    )
    assert stale(project) == []
    run(project, -1)
    run(project, -4)
    assert use(project, "date") == [(project.days[-4],), (project.days[-1],)]


def test_a_renamed_book_keeps_its_past_and_its_limit_is_then_unknown(tmp_path):
    roomy = '[[limits]]\nbook = "fx/eur"\nlimit = 1e6\n'
    project = Small(tmp_path, settings=SETTINGS + LIMIT + roomy)
    run(project, -2)
    before = use(project, "book, used, status")
    project.edit("positions/book.csv", "fx/", "currencies/")
    run(project, -1)
    assert project.days[-2] in project.var("currencies")
    assert [status for *_, status in before] == ["breach", "ok"]
    assert use(project, "book, used, status") == [
        *before,
        ("fx", None, "unknown"),
        ("fx/eur", None, "unknown"),
    ]


def test_a_renamed_book_that_has_also_grown_is_no_longer_ok(tmp_path):
    project = Small(tmp_path, settings=SETTINGS + LIMIT.replace("1000", "1e6"))
    run(project, -1)
    project.edit("positions/book.csv", "fx/eur,cash,EUR,1000000", "fx/eur,cash,EUR,1e9")
    project.edit("positions/book.csv", "fx/", "currencies/")
    run(project, -1)
    assert use(project) == [(1e6, "unknown")]


def test_a_breach_outlasts_the_confidence_that_it_was_measured_at(breached):
    breached.edit("varflow.toml", "[0.99]", "[0.95]")
    run(breached, -2, -1)
    assert use(breached, "confidence, status") == [(c, "breach") for c in (0.99, 0.99, 0.95)]
    assert use(breached, "used")[1] == (approx(breached.fx_var(-2)),)


@pytest.mark.parametrize(("day", "only"), [(-2, "compute_var"), (-2, "backtest"), (-1, None)])
def test_a_restated_var_is_checked_in_the_same_run(tmp_path, day, only):
    project = Small(tmp_path, settings=SETTINGS + LIMIT.replace("1000", "1e6"))
    run(project, -2)
    project.edit("positions/book.csv", "EUR,1000000", "EUR,1e9")
    run(project, day, only=only)
    assert use(project, "used, status")[0] == (approx(project.fx_var(-2, (1e9, -4e5))), "breach")


def in_pounds(project):
    project.edit("varflow.toml", "[[rates]]", 'base_currency = "GBP"\n[[rates]]')


def test_a_new_base_currency_is_refused_until_the_limit_is_restated(breached, cli):
    in_pounds(breached)
    for _ in range(2):
        with pytest.raises(InputError, match=r'limit of 1,000 on fx \(currency = "USD"\)'):
            run(breached, -1)
    assert cli("limits", "--project", breached.folder).status == 2
    breached.edit("varflow.toml", "limit = 1000", "limit = 1e6")
    run(breached, -2, -1)
    assert use(breached, '"limit", base_currency, status') == [
        *[(1000, "USD", "breach")] * 2,
        (1e6, "GBP", "ok"),
    ]
    assert use(breached, "used")[1] == (approx(breached.fx_var(-2)),)


def test_a_limit_that_names_its_currency_is_converted_at_the_days_rate(breached):
    in_pounds(breached)
    breached.edit("varflow.toml", LIMIT, LIMIT + 'currency = "USD"\n')
    run(breached, -1)
    assert use(breached)[-1][0] == approx(1000 / breached.quotes[breached.days[-1]]["GBP.XS"])


def test_a_limit_in_a_currency_with_no_rate_is_unknown(breached):
    breached.edit("varflow.toml", "limit = 1000", 'limit = 1e9\ncurrency = "JPY"')
    run(breached, -1)
    assert use(breached, "base_currency, status")[-1] == ("JPY", "unknown")


def test_figures_in_another_currency_are_set_against_the_converted_limit(breached):
    [row] = api.load(breached.folder, base_currency="GBP").limits().to_dicts()
    assert row["limit"] == approx(1000 / breached.quotes[breached.days[-2]]["GBP.XS"])


@pytest.mark.parametrize("remedy", ["currency", "restated", "changed back"])
def test_a_new_base_currency_is_refused_until_actual_pnl_is_settled(tmp_path, remedy):
    project = Small(tmp_path, settings=SETTINGS + PNL)
    before, day = project.days[-2:]
    project.write("actual.csv", f"date,pnl\n{before},130\n")
    run(project, -3, -2)
    in_pounds(project)
    project.write("actual.csv", f"date,pnl\n{before},130\n{day},260\n")
    with pytest.raises(InputError, match=r"\[\[pnl\]\]: actual.csv"):
        run(project, -1)
    if remedy == "currency":
        project.edit("varflow.toml", PNL, PNL + 'currency = "USD"\n')
        expected = 260 / project.quotes[day]["GBP.XS"]
    elif remedy == "restated":
        project.write("actual.csv", f"date,pnl\n{before},100\n{day},200\n")
        expected = 200
    else:
        project.edit("varflow.toml", '"GBP"', '"USD"')
        expected = 260
    run(project, -1)
    found = project.sql(f"select pnl from pnl where kind = 'actual' and date = '{day}'")
    assert found == [(approx(expected),)]


def test_no_day_is_tested_against_a_var_that_was_signed_in_another_currency(tmp_path):
    project = Small(tmp_path)
    run(project, -3)
    sign_off(project.project, project.days[-3], "A. Signer", None)
    in_pounds(project)
    run(project, -2, -1)
    assert project.sql("select distinct date from exceedances") == [(project.days[-1],)]
