"""A file that is open in Excel on Windows, where replacing it is refused."""

import errno
import os
from pathlib import Path

import pytest

from varflow.core.held_files import replace_waiting, write_or_keep


@pytest.fixture
def held(monkeypatch):
    """The paths that are open. No other system refuses, so the refusal is Windows's, made here."""
    paths, replace = set(), os.replace

    def refusing(source, target):
        if Path(target) in paths:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    return paths


def test_the_figures_are_stored_and_the_next_night_replaces_the_files(small, held, cli):
    day = small.days[98]
    workbook = small.project.reports / f"{day}/daily-risk-{day}.xlsx"
    dataset = small.project.datasets(day) / f"DV{day:%d%m%y}.RM3"
    held |= {workbook, dataset}
    for path in held:
        small.write(path, "old")
    small.write_rates(small.days[:99])

    summary = small.run()
    assert small.var("fx") == {day: pytest.approx(small.fx_var(98))}
    assert [each.split(" could not be replaced")[0] for each in summary.warnings] == [
        str(workbook),
        str(dataset),
    ]
    assert (workbook.read_text(), dataset.read_text()) == ("old", "old")
    assert len([*workbook.parent.glob("[!.]*")]) == 4
    assert dataset.with_name(f"DC{day:%d%m%y}.RM3").exists()

    signed = cli("sign-off", "--date", day, "--by", "Risk", "--project", small.folder)
    assert signed.status == 1
    assert f"is signed, but its reports do not show that yet. {workbook} could not" in signed.err

    held.clear()
    small.write_rates()
    assert small.backfill(99, only="build_datasets").warnings == []
    assert workbook.read_bytes().startswith(b"PK")
    assert small.sql("select count(*) from signed_files") == [(4,)]
    assert "EUR.XS" in dataset.read_text()
    assert [*small.folder.glob("*/*/.*")] == []


def test_a_version_that_waited_never_replaces_a_newer_one(tmp_path, held):
    path = tmp_path / "report.xlsx"
    write_or_keep({path: b"first"})
    held.add(path)
    write_or_keep({path: b"first"})
    assert replace_waiting([tmp_path]) == []
    write_or_keep({path: b"second"})
    assert replace_waiting([tmp_path]) == [path]
    held.clear()
    write_or_keep({path: b"third"})
    assert (replace_waiting([tmp_path]), path.read_bytes()) == ([], b"third")


def test_a_new_file_that_is_refused_is_still_an_error(tmp_path, held):
    held.add(tmp_path / "report.xlsx")
    with pytest.raises(PermissionError):
        write_or_keep({tmp_path / "report.xlsx": b"first"})
