"""Trades that cannot be valued are left out of the levels where they are small, and named."""

import warnings

import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from support.projects import POSITIONS, SETTINGS, Small
from support.without_prefect import backfill

from varflow import api
from varflow.flows.runtime.summary import summarise

HEAD, *ROWS = POSITIONS.splitlines()
HEAD += ",underlying,quantity,price,currency2,notional2,rate"
MORE = """methods = ["parametric", "delta_gamma"]
[checks]
max_unvalued = 0.01
[credit]
paths = 100
quarters = 1
[[stress]]
name = "crash"
shocks = { "USD.SE" = "-20%" }
[[limits]]
limit = 1e6
[[limits]]
book = "new"
limit = 1e6
"""
SMALL = "5,new,equity,USD,1000,,ACME.EQ", "6,equity,equity,USD,-2000,,ACME.EQ"


def positions(*more):
    lines = [line + "," * (HEAD.count(",") - line.count(",")) for line in (*ROWS, *more)]
    return "\n".join([HEAD, *lines, ""])


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    project = Small(tmp_path_factory.mktemp("unvalued"), settings=SETTINGS + MORE)
    project.write("clean.csv", positions())
    project.write("positions/book.csv", positions(*SMALL))
    run = backfill(project.project, *project.days[-2:])
    return project, summarise(run, project.days[-2:])


@pytest.fixture
def asked(nights):
    def load(*more):
        nights[0].write("asked.csv", positions(*more))
        return api.load(nights[0].folder, positions=nights[0].folder / "asked.csv")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", api.VarflowWarning)
        yield load


def test_the_firm_is_provisional_and_tested_while_a_small_book_has_no_var(nights):
    project, summary = nights
    day = project.days[-1]
    [(state, reasons)] = project.sql(f"select state, reasons from day_status where date = '{day}'")
    assert (state, summary.errors) == ("provisional", [])
    assert "new has none" in reasons and "5 (positions/book.csv, line 6)" in reasons
    assert "6 (positions/book.csv, line 7)" in reasons
    assert project.sql("select distinct book from book_failures") == [("new",)]
    assert project.sql("select distinct date from exceedances where book = 'firm'") == [(day,)]
    found = project.sql("select distinct book, status from limit_use order by book")
    assert found == [("firm", "ok"), ("new", "unknown")]
    page = (project.project.reports / str(day) / f"daily-risk-{day}.html").read_text()
    assert "new could not be valued" in page and "No book above" not in page


@pytest.mark.parametrize("view", ["valuations", "var_results", "pnl", "stress_results"])
def test_each_stored_figure_says_what_it_leaves_out(nights, view):
    notes = dict(nights[0].sql(f"select book, note from {view}"))
    assert "1 trade that cannot be valued: 0.398% of" in notes["equity"]
    assert "2 trades" in notes["firm"] and "Leaves out" not in (notes["fx"] or "")


@pytest.mark.parametrize(
    ("question", "options"),
    [
        ("var", {}),
        ("exposures", {}),
        ("stress", {}),
        ("sensitivities", {}),
        ("diversification", {}),
        ("contributions", {"by": "trade"}),
        ("credit", {"show": "cash-flow"}),
    ],
)
def test_figures_are_those_of_the_other_trades_and_warn(nights, question, options):
    folder = nights[0].folder
    clean = getattr(api.load(folder, positions=folder / "clean.csv"), question)(**options)
    with pytest.warns(api.VarflowWarning) as said:
        risk = api.load(folder, positions=folder / "positions/book.csv")
        found = getattr(risk, question)(**options)
    assert any("left out of the firm's figures" in str(each.message) for each in said)
    assert_frame_equal(found.drop("note", strict=False), clean.drop("note", strict=False))


def test_the_command_fails_only_for_a_book_that_has_no_figure(nights, cli):
    folder = nights[0].folder
    asked = "var", "--project", folder, "--positions", folder / "positions/book.csv"
    assert [cli(*asked).status, cli("var", "--project", folder).status] == [0, 0]
    assert cli("stress", "--project", folder).err.count("Trades of equity are left out") == 1
    assert cli(*asked, "--book", "new").status != 0


@pytest.mark.parametrize(
    ("trades", "failed"),
    [
        # The book holds 500,000 more, so 1% is reached at 5,050.51.
        (["9,equity,equity,USD,-5050,,ACME.EQ"], set()),
        (["9,equity,equity,USD,-5051,,ACME.EQ"], {"equity"}),
        (["8,equity,equity,USD,3000,,ACME.EQ", "9,equity,equity,USD,-3000,,ACME.EQ"], {"equity"}),
        (["9,equity,equity,USD,1e6,,ACME.EQ"], {"equity", "firm"}),
        (["9,equity,equity,GBP,5000,,ACME.EQ"], {"equity"}),
        (["9,equity,equity,USD,,,ACME.EQ,1"], {"equity", "firm"}),
        (["9,equity,cash,JPY,1"], {"equity", "firm"}),
        (["9,equity,index_future,USD,,1Y,ACME.EQ,10,500"], set()),
        (["9,equity,index_future,USD,,1Y,ACME.EQ,10,600"], {"equity"}),
        (["9,equity,fx_forward,JPY,700000,1Y,,,,USD,-5000"], set()),
        (["8,equity,cashflow,USD,1e9,2020-01-01", "9,equity,equity,USD,6000,,ACME.EQ"], {"equity"}),
        (["8,equity,equity,USD,,,,1000", "9,equity,equity,USD,6000,,ACME.EQ"], set()),
    ],
)
def test_a_level_fails_past_the_share_or_where_the_size_is_unknown(asked, trades, failed):
    assert set(asked(*trades).failures) == failed


def test_a_bond_whose_price_fits_no_spread_is_left_out_whole(asked):
    var = asked("9,rates,bond,USD,1000,30Y,,,1e300,,,4").var(book="rates")
    assert "1 trade" in var["note"][0]
    assert var["var"].to_list() == approx(asked().var(book="rates")["var"].to_list(), rel=1e-12)


def test_by_default_even_a_trade_of_nothing_fails_the_firm(tmp_path):
    project = Small(tmp_path)
    project.write("positions/book.csv", positions("9,equity,equity,USD,0,,ACME.EQ"))
    backfill(project.project, project.days[-1], project.days[-1], only="compute_var")
    assert project.sql("select state from day_status") == [("failed",)]


def test_positions_that_are_too_old_fail_their_books_however_small(tmp_path):
    old = '[[positions]]\npath = "old/*.csv"\nmax_age_days = 1\n'
    project = Small(tmp_path, settings=SETTINGS + MORE + old)
    project.write("positions/book.csv", positions(*SMALL))
    project.write(
        f"old/{project.days[-9]}.csv", "id,book,type,currency,notional\n7,old,cash,EUR,1\n"
    )
    backfill(project.project, project.days[-1], project.days[-1], only="compute_var")
    assert set(project.sql("select book from book_failures")) == {("firm",), ("new",), ("old",)}
