import shutil

import pytest
from reports.browser import chromium, opened
from reports.small_firm import create, report

from varflow.project import Project


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
def small_firm(prefect_api, tmp_path_factory):
    return create(tmp_path_factory.mktemp("small-firm"))


@pytest.fixture
def copy_of_firm(small_firm, tmp_path):
    return Project.open(shutil.copytree(small_firm.folder, tmp_path / "firm"))


@pytest.fixture(scope="module")
def daily(browser, small_firm):
    with opened(browser, report(small_firm, "daily-risk")) as page:
        yield page


@pytest.fixture(scope="module")
def backtest(browser, small_firm):
    with opened(browser, report(small_firm, "backtest")) as page:
        yield page
