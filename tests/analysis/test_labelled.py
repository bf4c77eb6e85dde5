"""The firm's own columns: VaR by a label, and limits on one."""

import math

import pytest
from pytest import approx
from support.projects import SETTINGS, Small
from support.without_prefect import backfill

from varflow import api

POSITIONS = """\
id,book,type,currency,notional,maturity,Rating,Desk head
1,a,cash,EUR,600000,,BBB,"O'Neil, ""Jo\"\""
2,b,cash,EUR,400000,, bbb ,Kim
3,b,cash,GBP,-400000,,BBB,Kim
4,b,equity,USD,500000,,,Kim
5,c,cashflow,USD,-2000000,730D,AA,Kim
"""
LABELLED = SETTINGS.replace(
    'positions/*.csv"', 'positions/*.csv"\nlabels = ["rating", "Desk head"]'
)
LIMITS = {
    1e6: 'where = { Rating = "BBB" }',
    2e6: 'book = "b"\nwhere = { RATING = ["bbb", "AA"], "Desk head" = "Kim" }',
    3e6: 'book = "a"\nwhere = { Rating = "AA" }',
    4e6: 'where = { Rating = "BBBB" }',
    5e6: 'where = { Rating = ["BBB", "A A"] }',
    100: 'measure = "pv01"\nwhere = { Rating = "AA" }',
    200: 'measure = "pv01"',
    300: 'measure = "pv01"\nbook = "a"',
}


def run(folder, positions=POSITIONS, only="check_limits"):
    tables = "".join(f"[[limits]]\nlimit = {size}\n{terms}\n" for size, terms in LIMITS.items())
    project = Small(folder, settings=LABELLED + tables)
    project.write("positions/book.csv", positions)
    project.said = backfill(project.project, project.days[-1], project.days[-1], only=only).warnings
    return project


def use(project):
    return {
        size: rest
        for size, *rest in project.sql('select "limit", used, status, note from limit_use')
    }


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    return run(tmp_path_factory.mktemp("labelled"), only=None)


def test_var_splits_by_a_label_across_books(labelled, cli):
    shown = cli("var", "--project", labelled.folder, "--by", "RATING", "--format", "json")
    parts = {row["part"]: row for row in shown.rows}
    assert (set(parts), shown.err, labelled.said) == ({"BBB", "AA", "(no rating)"}, "", [])
    assert parts["BBB"]["standalone"] == approx(labelled.fx_var(-1))
    assert sum(row["component"] for row in shown.rows) == approx(*labelled.var().values())
    heads = api.load(labelled.folder, method="delta_gamma").contributions(by="desk head")
    assert set(heads["part"]) == {'O\'Neil, "Jo"', "Kim"}


def test_a_limit_measures_the_positions_that_have_its_labels(labelled):
    found = use(labelled)
    assert found[1e6] == [
        approx(labelled.fx_var(-1)),
        "ok",
        "Positions in the book with no Rating: 1.",
    ]
    assert found[2e6][:2] == [approx(labelled.fx_var(-1, (4e5, -4e5))), "ok"]
    assert found[3e6][:2] == [0, "ok"]
    page = next(labelled.project.reports.glob("*/daily-risk-*.html")).read_text()
    assert "PV01 where Rating = AA" in page


def test_a_pv01_limit_is_on_the_size_of_the_gain_or_loss(labelled):
    rate = labelled.quotes[labelled.days[-1]]["USD.Z02"] / 100
    pv01, found = 2e6 * math.exp(-2 * rate) * 2e-4, use(labelled)
    assert [found[size][:2] for size in (100, 200, 300)] == [
        [approx(pv01), "breach"],
        [approx(pv01), "breach"],
        [0, "ok"],
    ]


def test_the_command_gives_the_stored_figures_also_for_another_file(labelled):
    labelled.write("proposed.csv", POSITIONS)
    rows = api.load(labelled.folder, positions=labelled.folder / "proposed.csv").limits()
    assert dict(rows.select("limit", "used").rows()) == approx(
        {size: used for size, (used, *_) in use(labelled).items()}
    )


def test_a_slip_in_a_value_is_never_ok(labelled):
    found = use(labelled)
    assert found[4e6] == [None, "unknown", 'No position has Rating "BBBB". Did you mean "BBB"?']
    assert found[5e6][:2] == [approx(labelled.fx_var(-1)), "unknown"]


def test_a_slip_in_a_label_is_refused(labelled, tmp_path, cli):
    assert 'Did you mean "rating"' in cli("var", "--project", labelled.folder, "--by", "Ratng").err
    Small(tmp_path, settings=LABELLED + '[[limits]]\nlimit = 1\nwhere = { Ratng = "BBB" }')
    refused = cli("limits", "--project", tmp_path)
    assert refused.status == 2 and 'Did you mean "rating"' in refused.err


def test_a_file_that_lacks_the_column_leaves_the_limits_on_its_books_unknown(tmp_path):
    (tmp_path / "positions").mkdir()
    (tmp_path / "positions/more.csv").write_text("id,book,type,currency,notional\n9,b,cash,EUR,5\n")
    found = use(run(tmp_path))
    assert [found[size][1] for size in (1e6, 2e6, 3e6)] == ["unknown", "unknown", "ok"]
    assert "positions/more.csv" in found[1e6][2]


def test_a_corrected_label_restates_the_limit(tmp_path):
    run(tmp_path)
    project = run(tmp_path, POSITIONS.replace(" bbb ", "AA"))
    assert use(project)[1e6][0] == approx(project.fx_var(-1, (6e5, -4e5)))
