"""What an earlier release stored."""

import shutil
from pathlib import Path

import pytest
from support.projects import Small

RELEASED = sorted(Path(__file__).parent.glob("schema-*.zip"))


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
    # The release's last VaR is stale, and is restated so that the next day can be tested on it.
    assert project.runs("compute_var") == [*project.days[95:98], *project.days[97:]]
