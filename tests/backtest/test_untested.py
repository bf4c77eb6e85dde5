"""A backtest counts the days of its period that it could not test."""

import pytest
from support.projects import POSITIONS, Small
from support.without_prefect import backfill

from varflow import api
from varflow.tasks.report import write_reports

pytestmark = pytest.mark.filterwarnings("ignore::varflow.api.VarflowWarning")


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """Days 88 to 98 are run, but for 92. `equity` fails on 88 and 97, and `new` opens on 94."""
    project = Small(tmp_path_factory.mktemp("patchy"))
    (project.folder / "positions/book.csv").unlink()
    for place in range(88, 99):
        text = POSITIONS + "5,new,cash,EUR,1000,\n" * (place >= 94)
        text += "6,equity,cash,JPY,1,\n" * (place in (88, 97))
        project.write(f"positions/{project.days[place]}.csv", text)
    for first, last in ((88, 91), (93, 98)):
        backfill(project.project, project.days[first], project.days[last], only="backtest")
    return project


def counts(project, **period):
    rows = api.backtest(project.folder, **{end: project.days[n] for end, n in period.items()})
    return {row["book"]: (row["observations"], row["untested"]) for row in rows.to_dicts()}


def test_days_that_failed_or_were_not_run_count_even_at_the_ends(patchy):
    found = counts(patchy)
    # Of 89 to 98, no book is tested on 92 or 93, and the firm not on 89 or 98 either.
    assert (found["firm"], found["fx"], found["new"]) == ((6, 4), (8, 2), (4, 0))


def test_a_period_that_is_named_counts_all_its_days_and_no_others(patchy):
    assert counts(patchy, first=85, last=99)["fx"] == (8, 7)
    assert counts(patchy, first=93, last=97)["firm"] == (4, 1)


def test_the_report_says_how_many(patchy):
    paths = write_reports(patchy.project, patchy.days[98])
    [page] = [path for path in paths if path.match("backtest-*.html")]
    assert "4 days could not be tested." in page.read_text()
