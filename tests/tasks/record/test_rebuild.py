"""The archive and varflow.toml are enough."""

import json
import shutil

import pytest
from released.recordings import RECORDINGS
from support.projects import Small
from support.records import NO_REPORTS, contents, differing, eventful, files
from support.without_prefect import backfill

from varflow.core.digest import sha256
from varflow.core.errors import VarflowError
from varflow.project import Project
from varflow.tasks.record import sign_off as signing
from varflow.warehouse.connection import Store
from varflow.warehouse.journal import keeping


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    small = eventful(tmp_path_factory.mktemp("eventful"))
    small.held = contents(small.project)
    return small


@pytest.fixture
def copy(original, tmp_path):
    small = Small(tmp_path / "copy")
    shutil.copytree(original.folder, small.folder, dirs_exist_ok=True)
    return small


def archive_alone(folder, into):
    shutil.copytree(folder / "archive", into / "archive")
    shutil.copy(folder / "varflow.toml", into)
    return Project.open(into)


def entries(folder):
    return sorted(folder.glob("archive/journal/*/*.json"))


def test_a_lost_project_comes_back_from_its_archive_alone(original, tmp_path, cli):
    for view in ("restatements", "stale_results", "audit_log", "limit_use", "contributions"):
        assert original.held[view], view
    project = archive_alone(original.folder, tmp_path)
    assert "varflow rebuild" in cli("status", "--project", tmp_path).err
    assert "varflow rebuild" in cli("sql", "from pnl", "--project", tmp_path).err
    done = cli("rebuild", "--project", tmp_path)
    assert done.status == 0
    assert differing(contents(project), original.held) == []
    [(then,)] = original.sql("select min(recorded_at) from audit_log")
    assert differing(contents(project, then), contents(original.project, then)) == []

    signed = f"reports/{original.days[90]}"
    assert files(tmp_path, signed) == files(original.folder, signed) != {}
    assert (tmp_path / f"reports/{original.days[99]}/daily-risk-{original.days[99]}.html").exists()
    reopened = files(tmp_path, f"reports/{original.days[97]}")
    assert len(reopened) == 4 and reopened.items() <= files(original.folder, "reports").items()
    # Day 90 was signed before a quote in its window was corrected.
    kept = files(original.folder, "datasets").items()
    assert files(tmp_path, "datasets") == {k: v for k, v in kept if str(original.days[90]) not in k}
    assert f"dataset files of {original.days[90]} cannot" in done.err
    assert files(tmp_path, "archive") == files(original.folder, "archive")


def test_an_old_backup_is_brought_up_to_date(original, copy, cli):
    (copy.folder / "backup.duckdb").replace(copy.project.warehouse)
    assert "varflow rebuild" in cli("status", "--project", copy.folder).err
    assert cli("rebuild", "--project", copy.folder).status == 0
    assert differing(contents(copy.project), original.held) == []
    assert "varflow rebuild" not in cli("status", "--project", copy.folder).err


@pytest.mark.parametrize("is_lost", [True, False])
def test_a_run_catches_up_first_and_overwrites_no_entry(original, copy, is_lost):
    before = {path: path.read_bytes() for path in entries(copy.folder)}
    (copy.folder / "backup.duckdb").replace(copy.project.warehouse)
    if is_lost:
        copy.project.warehouse.unlink()
    run = backfill(copy.project, copy.days[98], copy.days[99], NO_REPORTS)
    assert run.computed["compute_var"] == 0
    assert {path: path.read_bytes() for path in before} == before
    now = contents(copy.project)
    for view in ("var_versions", "input_files", "audit_log", "limit_use"):
        assert now[view] == original.held[view]


def test_a_rebuild_that_is_stopped_goes_on_where_it_was(original, tmp_path, cli, monkeypatch):
    project, append = archive_alone(original.folder, tmp_path), Store.append

    def stopping(store, table, rows):
        if table == "signed_quotes":
            raise KeyboardInterrupt
        append(store, table, rows)

    monkeypatch.setattr(keeping, "_ENTRIES_A_COMMIT", 3)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "append", stopping)
        assert cli("rebuild", "--project", tmp_path).status != 0
    assert 0 < len(contents(project)["batches"]) < len(original.held["batches"])
    assert cli("rebuild", "--project", tmp_path).status == 0
    assert differing(contents(project), original.held) == []


def test_an_auditor_can_read_each_delivery_and_action(original):
    deliveries, actions = [], []
    for path in entries(original.folder):
        rows = {part["table"]: part.get("rows") for part in json.loads(path.read_bytes())["parts"]}
        actions += [(row["action"], row["actor"]) for row in rows.get("stored_actions", ())]
        for row in rows.get("stored_files", ()):
            assert sha256(original.project.archived(row["sha256"]).read_bytes()) == row["sha256"]
            deliveries.append((row["source"], row["file"], rows["batches"][0]["finished_at"]))
    rates, book = ("rates/*.csv", "rates/own.csv"), ("positions/*.csv", "positions/book.csv")
    assert [each[:2] for each in deliveries] == [rates, book, rates, book]
    assert actions == [
        ("sign-off", "Ann"),
        ("comment", "Bö"),
        ("sign-off", "Ann"),
        ("reopen", "Bö"),
    ]


@pytest.mark.parametrize("harm", ["missing", "damaged"])
@pytest.mark.parametrize("which", ["entry", "last entry", "rows"])
def test_a_harmed_journal_file_is_named_and_nothing_is_written_over(
    original, tmp_path, cli, which, harm
):
    project = archive_alone(original.folder, tmp_path)
    rows = sorted(project.journal.glob("*/*stored_values.parquet"))
    path = {"entry": entries(tmp_path)[4], "last entry": entries(tmp_path)[-1], "rows": rows[0]}[
        which
    ]
    whole = path.read_bytes()
    path.unlink() if harm == "missing" else path.write_bytes(whole.replace(b"0", b"1", 3))
    before = files(tmp_path, "archive")
    done = cli("rebuild", "--project", tmp_path)
    assert (done.status, f"{path} is {harm}" in done.err) == (1, True)
    with pytest.raises(VarflowError, match="varflow rebuild"):
        backfill(project, original.days[99], original.days[99])
    assert files(tmp_path, "archive") == before
    if (which, harm) == ("entry", "missing"):
        path.write_bytes(whole)
        assert cli("rebuild", "--project", tmp_path).status == 0
        assert differing(contents(project), original.held) == []


def test_damage_is_named_while_the_warehouse_can_still_mend_it(original, copy, tmp_path, cli):
    [(name,)] = copy.sql("select min(sha256) from input_files")
    copy.project.archived(name).write_text("something else")
    (entry := entries(copy.folder)[2]).unlink()
    done = cli("rebuild", "--project", copy.folder)
    assert done.status == 1
    assert f"{copy.project.archived(name)} is damaged" in done.err
    assert f"{entry} is missing" in done.err

    shutil.rmtree(copy.project.journal)
    assert f"{entry} is missing" not in cli("rebuild", "--project", copy.folder).err
    (copy.folder / "backup.duckdb").replace(copy.project.warehouse)
    cli("rebuild", "--project", copy.folder)
    assert differing(contents(copy.project), original.held) == []


def test_a_warehouse_that_cannot_be_opened_is_left_for_its_owner_to_move(copy, cli):
    copy.project.warehouse.write_bytes(b"torn" * 9000)
    done = cli("rebuild", "--project", copy.folder)
    assert (done.status, "move it away" in done.err) == (1, True)
    assert copy.project.warehouse.read_bytes() == b"torn" * 9000


def test_a_warehouse_of_another_past_is_refused(copy, tmp_path):
    twin = shutil.copytree(copy.folder, tmp_path / "twin")
    signing.comment(Project.open(twin), copy.days[99], None, "Ann", "There.")
    signing.comment(copy.project, copy.days[99], None, "Ann", "Here.")
    shutil.copy(twin / "warehouse.duckdb", copy.folder)
    before = files(copy.folder, "archive")
    with pytest.raises(VarflowError, match="different pasts"):
        signing.comment(copy.project, copy.days[99], None, "Ann", "More.")
    assert files(copy.folder, "archive") == before


def test_a_sign_off_that_stopped_before_its_reports_is_finished(copy, monkeypatch):
    day = copy.days[99]
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(signing, "keep_signed_reports", lambda *_: 1 / 0)
        signing.sign_off(copy.project, day, "Cy", None)
    assert signing.sign_off(copy.project, day, "Cy", None).signed_by == "Cy"
    assert copy.sql("select count(*) from audit_log where actor = 'Cy'") == [(1,)]
    kept = copy.sql(f"select file, sha256 from signed_reports where date = '{day}'")
    assert {k: sha256(v) for k, v in files(copy.folder, f"reports/{day}").items()} == dict(kept)
    assert len(kept) == 4


def test_the_next_night_finishes_such_a_sign_off_too(copy, monkeypatch, prefect_api):
    day = copy.days[99]
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(signing, "keep_signed_reports", lambda *_: 1 / 0)
        signing.sign_off(copy.project, day, "Cyrus", None)
    page = copy.project.reports / str(day) / f"daily-risk-{day}.html"
    assert "Cyrus" not in page.read_text()
    copy.run()
    assert "Cyrus" in page.read_text()


def test_no_secret_is_archived_and_no_notice_is_sent_again(small, web, tmp_path, cli):
    small.write_rates(small.days[:90])
    web.pages["/rates.csv"] = small.rates_text().encode()
    more = (
        f'[[rates]]\npath = "{web.url}/rates.csv?api_key=hush-1"\n[[limits]]\nlimit = 10\n'
        f'[schedule]\nwebhook = "{web.url}/hush-2"\n[var]'
    )
    small.edit("varflow.toml", "[var]", more)
    small.run()
    assert [post["event"] for post in web.posts] == ["limit_breach"]
    assert not [name for name, kept in files(small.folder, "archive").items() if b"hush" in kept]
    small.project.warehouse.unlink()
    shutil.rmtree(small.project.scratch)
    asked = len(web.replies)
    assert cli("rebuild", "--project", small.folder).status == 0
    assert len(web.replies) == asked
    small.run()
    assert len(web.posts) == 1


@pytest.mark.parametrize("recording", RECORDINGS, ids=str)
def test_a_released_project_is_journalled_whole_by_its_first_write(recording, tmp_path, cli):
    folder = recording.unpack(tmp_path / "unpacked").folder / "stored"
    released = (folder / "warehouse.duckdb").read_bytes()
    assert (
        cli("comment", "--date", "2024-06-26", "--by", "Ann", "Hm.", "--project", folder).status
        == 0
    )
    held = contents(Project.open(folder))
    project = archive_alone(folder, tmp_path / "lost")
    assert cli("rebuild", "--project", project.folder).status == 0
    assert differing(contents(project), held) == []
    assert files(project.folder, "datasets").items() <= files(folder, "datasets").items()

    project.warehouse.write_bytes(released)
    assert cli("rebuild", "--project", project.folder).status == 0
    assert differing(contents(project), held) == []
