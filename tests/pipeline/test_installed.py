"""What a wheel holds, and what an earlier release stored."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pipeline.projects import Small

CHECKOUT = Path(__file__).parents[2]
FOLDERS = ("varflow", "flows", "tasks", "warehouse", "sql")
RELEASED = sorted(Path(__file__).with_name("released").glob("schema-*.zip"))


def test_the_wheel_holds_every_file_under_the_one_package(tmp_path):
    expected = set()
    for folder in FOLDERS:
        links = FOLDERS[1:] if folder == "varflow" else ()
        left_out = shutil.ignore_patterns("__pycache__", *links)
        shutil.copytree(CHECKOUT / folder, tmp_path / folder, ignore=left_out)
        files = (path for path in (tmp_path / folder).rglob("*") if path.is_file())
        prefix = "" if folder == "varflow" else "varflow/"
        expected |= {prefix + path.relative_to(tmp_path).as_posix() for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, tmp_path)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("stored", RELEASED, ids=lambda path: path.stem)
def test_a_released_project_opens_whole_and_runs_on(stored, tmp_path, prefect_api, cli):
    """Each is the small project, run for its days 95 to 97."""
    project = Small(tmp_path)
    shutil.unpack_archive(stored, tmp_path)
    expected = {project.days[place]: project.fx_var(place) for place in range(95, 100)}
    assert project.var("fx") == pytest.approx(dict(list(expected.items())[:3]))
    assert cli("explain", "--project", tmp_path).status == 0
    assert project.run().days == project.days[98:]
    assert project.var("fx") == pytest.approx(expected)
    assert project.runs("compute_var") == project.days[95:]
