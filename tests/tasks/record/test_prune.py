"""What `[retention]` lets go, and what stays."""

import re
import shutil

import pytest
from support.projects import SETTINGS, Small
from support.records import NO_REPORTS, contents, differing, files
from support.without_prefect import backfill

from varflow.tasks.record.sign_off import sign_off
from varflow.warehouse.export import PUBLIC_VIEWS

RETENTION = "\n[retention]\ndatasets = 3\nreports = 5\ncontributions = 7\n"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Days 85 to 99 are run; 86, 88 and 99 have reports, and 88 is signed."""
    small = Small(tmp_path_factory.mktemp("unpruned"), settings=SETTINGS + RETENTION)
    backfill(small.project, small.days[85], small.days[86])
    backfill(small.project, small.days[87], small.days[99])
    sign_off(small.project, small.days[88], "Ann", None)
    return small


@pytest.fixture
def small(original, tmp_path):
    small = Small(tmp_path / "copy")
    shutil.copytree(original.folder, small.folder, dirs_exist_ok=True)
    return small


def dated(folder):
    return sorted(path.name for path in folder.glob("*/"))


def test_without_yes_it_only_shows(small, cli):
    before, days = files(small.folder, "."), small.days
    shown = cli("prune", "--project", small.folder).err
    assert f"datasets of 12 days, {days[85]} to {days[96]}: 24 file(s)" in shown
    assert f"reports of 1 day, {days[86]}: 4 file(s)" in shown
    assert f"contributions of 7 days, {days[85]} to {days[92]}" in shown
    assert files(small.folder, ".") == before


def test_by_default_all_is_kept(small, cli):
    small.edit("varflow.toml", RETENTION, "")
    before = files(small.folder, ".")
    assert "All is kept" in cli("prune", "--yes", "--project", small.folder).err
    assert files(small.folder, ".") == before


def test_old_days_go_and_nothing_else_changes(small, cli):
    days, before = small.days, contents(small.project)
    small.write(f"datasets/{days[85]}/mine.txt", "not varflow's")
    signed = files(small.folder, f"reports/{days[88]}")
    assert cli("prune", "--yes", "--by", "Bo", "--project", small.folder).status == 0

    assert dated(small.folder / "datasets") == [str(day) for day in (days[85], *days[97:])]
    assert list(files(small.folder, f"datasets/{days[85]}")) == [f"datasets/{days[85]}/mine.txt"]
    assert dated(small.project.reports) == [str(days[88]), str(days[99])]
    assert files(small.folder, f"reports/{days[88]}") == signed
    links = re.findall(r'href="(\d[^"]+)"', (small.project.reports / "index.html").read_text())
    assert links and all((small.project.reports / link).is_file() for link in links)
    kept = small.sql("select distinct date from contributions order by date")
    assert kept == [(day,) for day in (days[88], *days[93:])]
    after = contents(small.project)
    changed = set(differing(after, before)) & set(PUBLIC_VIEWS)
    assert changed == {"audit_log", "contributions", "pruned"}
    assert not after["contributions"] - before["contributions"]

    assert "Nothing is older" in cli("prune", "--yes", "--project", small.folder).err
    assert small.sql("select actor from audit_log where action = 'prune'") == [("Bo",)]


def test_no_run_or_rebuild_brings_them_back_unasked(small, cli, tmp_path):
    days = small.days
    backfill(small.project, days[85], days[86])
    copies = len(list(small.project.journal.glob("*/*components*")))
    cli("prune", "--yes", "--project", small.folder)
    assert len(list(small.project.journal.glob("*/*components*"))) < copies
    assert "stale" not in cli("status", "--project", small.folder).out
    assert not backfill(small.project, days[85], days[86]).computed
    assert not backfill(small.project, days[85], days[99], NO_REPORTS).computed

    held, names = contents(small.project), files(small.folder, "datasets", "reports").keys()
    small.project.warehouse.unlink()
    for top in ("datasets", "reports"):
        shutil.rmtree(small.folder / top)
    assert cli("rebuild", "--project", small.folder).status == 0
    assert differing(contents(small.project), held) == []
    assert files(small.folder, "datasets", "reports").keys() == names


def test_commands_that_needed_them_say_so_or_compute_them(small, cli):
    day, where = small.days[86], ("--project", small.folder)
    by_series = ("var", "--by", "series", "--date", day, "--format", "json", *where)
    before = cli(*by_series).rows
    cli("prune", "--yes", *where)
    assert cli(*by_series).rows == before != []
    assert "pruned" in cli("explain", "--date", day, "--format", "json", *where).out
    assert cli("report", "--date", day, *where).status == 0
    page = (small.project.reports / str(day) / f"daily-risk-{day}.html").read_text()
    assert "contributions of this day were pruned" in page


def test_the_warehouse_gives_its_space_back(tmp_path, cli):
    small = Small(tmp_path, settings=SETTINGS + RETENTION)
    small.edit("varflow.toml", "[0.99]", "[0.9, 0.95, 0.975, 0.99]")
    rows = [
        f"{n}{kind},desk{n},{kind},{currency},{1000 + n * 37},"
        for n in range(500)
        for kind, currency in (("cash", "EUR"), ("equity", "USD"))
    ]
    small.write("positions/book.csv", "\n".join(["id,book,type,currency,notional,maturity", *rows]))
    backfill(small.project, small.days[62], small.days[99], NO_REPORTS)
    size = small.project.warehouse.stat().st_size
    assert "smaller" in cli("prune", "--yes", "--project", tmp_path).err
    # 31 days of 2,000 figures, with two components each.
    assert small.project.warehouse.stat().st_size < size - 31 * 2000 * 2 * 8
    assert small.sql("select count(distinct date) from var_results") == [(38,)]
