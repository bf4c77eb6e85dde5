"""Signing, reopening, commenting and withdrawing, and where a day's state is shown."""

import shlex

import pytest
from support.desks import Desks

from varflow import api
from varflow.warehouse.export import PUBLIC_VIEWS


@pytest.fixture
def desks(tmp_path, prefect_api):
    """The days 96 and 97 are complete, and on 98 the pound's desk has not come."""
    desks = Desks(tmp_path)
    for place in (96, 97, 98):
        desks.deliver("eur_{day}.csv", place, eur=place * 1000)
    for place in (96, 97):
        desks.deliver("gbp_{day}.csv", place, gbp=500)
    desks.write_rates(desks.days[:99])
    desks.edit("varflow.toml", "[var]", "[[limits]]\nlimit = 1e6\n[var]")
    desks.backtest(96, 98)
    return desks


@pytest.fixture
def command(desks, cli):
    def run(name, *rest, place=None):
        dated = () if place is None else ("--date", desks.days[place])
        return cli(name, "--project", desks.folder, *dated, *rest)

    return run


def everything_of(desks, place):
    """Every row of every view for a day, but for the log of what ran; and its files."""
    day, found = desks.days[place], {}
    for view in set(PUBLIC_VIEWS) - {"stage_runs", "input_files"}:
        found[view] = desks.sql(f"from {view} where date = '{day}' order by all")
    return found | {path: path.read_bytes() for path in desks.folder.glob(f"*/{day}/*")}


def test_a_signed_day_stands_still_until_it_is_reopened(desks, command):
    assert command("sign-off", "--by", "Ann <b>", place=97).status == 0
    signed, var, day = everything_of(desks, 97), desks.var()[desks.days[97]], desks.days[97]
    assert (
        b"Signed by Ann &lt;b&gt;" in signed[desks.folder / f"reports/{day}/daily-risk-{day}.html"]
    )
    parts = command("var", "--by", "series", "--format", "json", place=97).rows

    desks.quotes[day]["EUR.XS"] *= 1.02
    desks.write_rates()
    desks.deliver("eur_{day}.csv", 97, eur=1)
    rows = command("status", "--format", "json").rows
    assert {(row["stage"], row["first"]) for row in rows if "signed" in row["status"]} >= {
        ("compute_var", str(day))
    }
    desks.backfill(96, 98, only=None, force=["compute_var", "build_factors"])
    assert command("run", "--force", "report", place=97).status == 0
    assert command("report", place=97).status == 0
    assert everything_of(desks, 97) == signed
    assert command("var", "--by", "series", "--format", "json", place=97).rows == parts
    assert desks.holds(98, 98000, 500)

    tested = f"select var, pnl from exceedances where book = 'firm' and date = '{desks.days[98]}'"
    old, new = desks.quotes[day], desks.quotes[desks.days[98]]

    def pnl(euros):
        return euros * (new["EUR.XS"] - old["EUR.XS"]) + 500 * (new["GBP.XS"] - old["GBP.XS"])

    assert desks.sql(tested) == [(var, pytest.approx(pnl(97000)))]
    assert "provisional" in command("reopen", "--by", "Bo", "--reason", "late", place=97).err
    desks.backtest(96, 98)
    assert (desks.holds(97, 1, 500), desks.state(97)[0]) == (True, "complete")
    assert desks.sql(tested) == [pytest.approx((desks.fx_var(97, (1, 500)), pnl(1)))]
    assert api.audit_log(desks.folder).select("action", "date", "actor", "detail").rows() == [
        ("sign-off", day, "Ann <b>", None),
        ("reopen", day, "Bo", "late"),
    ]
    [kept] = desks.folder.glob(f"reports/{day}/daily-risk-*-as-signed-*.html")
    assert kept.read_bytes() == signed[desks.folder / f"reports/{day}/daily-risk-{day}.html"]


def test_reopening_after_a_corrected_quote_tests_the_next_day_again(desks, command):
    command("sign-off", "--by", "Ann", place=97)
    desks.quotes[desks.days[96]]["EUR.XS"] *= 1.02
    desks.write_rates()
    desks.backtest(96, 98)
    command("reopen", "--by", "Ann", "--reason", "a bad tick", place=97)
    desks.backtest(96, 98)
    assert desks.sql(
        f"select var from exceedances where book = 'firm' and date = '{desks.days[98]}'"
    ) == [(pytest.approx(desks.fx_var(97, (97000, 500))),)]


def test_a_provisional_day_is_signed_only_with_a_note_and_keeps_its_reasons(desks, command):
    refused = command("sign-off", "--by", "Ann", place=98)
    assert (refused.status, "--note" in refused.err) == (2, True)
    before = desks.state(98)
    assert command("sign-off", "--by", "Ann", "--note", "London is shut", place=98).status == 0
    desks.deliver("gbp_{day}.csv", 98, gbp=1)
    desks.backtest(98, 98)
    assert (desks.state(98), desks.holds(98, 98000, 500)) == (before, True)
    assert "already signed" in command("sign-off", "--by", "Bo", "--note", "x", place=98).err


def test_a_day_whose_files_have_changed_is_not_signed_as_complete(desks, command):
    desks.deliver("eur_{day}.csv", 96, eur=1)
    assert "out of date (positions)" in command("sign-off", "--by", "Ann", place=96).err
    assert "has not been run" in command("sign-off", "--by", "Ann", place=90).err
    assert "is not signed" in command("reopen", "--by", "Ann", "--reason", "x", place=96).err
    assert desks.sql("from audit_log") == []


def test_the_state_comes_first_wherever_the_figures_are(desks, command):
    said = f"{desks.days[98]} is provisional"
    assert (command("run").status, command("run", "--strict").status) == (0, 1)
    assert command("run", "--strict", place=97).status == 0
    for name in ("run", "var", "map", "limits", "explain", "status"):
        assert said in command(name).err.splitlines()[0], name
    assert "Provisional days, 1 in all" in command("backtest").err
    assert command("var", place=97).err == ""
    with pytest.warns(api.VarflowWarning, match=said):
        api.load(desks.folder)
    page = next(desks.folder.glob(f"reports/{desks.days[98]}/daily*.html")).read_text()
    assert 0 < page.index("These figures are provisional") < page.index("The firm&#39;s")


def test_a_comment_is_recorded_against_a_book_that_exists(desks, command):
    text = "'); drop table batches; --"
    assert command("comment", "--by", "Ann", "--book", "FX/EUR", text, place=97).status == 0
    assert desks.sql("select action, book, detail from audit_log") == [("comment", "fx/eur", text)]
    assert "Did you mean" in command("comment", "--by", "A", "--book", "fx/euro", "x", place=97).err


def test_the_messages_way_to_end_a_feed_works_and_can_be_undone(desks, command):
    _, *advised = shlex.split(desks.state(98)[1].split("end it with: ")[1])
    shown = command(*advised[:-1])
    assert (f"That changes {desks.days[98]}." in shown.err, desks.sql("from audit_log")) == (
        True,
        [],
    )
    assert command(*advised).status == 0
    assert desks.holds(98, 98000, 500)
    desks.backtest(96, 98)
    assert (desks.holds(97, 97000, 500), desks.holds(98, 98000)) == (True, True)
    assert desks.states() == ["complete"] * 3
    assert command(*advised, "--undo").status == 0
    desks.backtest(98, 98)
    assert desks.holds(98, 98000, 500)
    assert desks.sql("select action from audit_log") == [("withdraw",)] * 2


def test_a_withdrawn_file_stays_out_until_it_is_delivered_anew(desks, command):
    name = f"positions/eur_{desks.days[97]}.csv"
    assert command("withdraw", name, "--reason", "a test file", "--yes").status == 0
    desks.backtest(96, 98)
    assert (desks.holds(97, 96000, 500), desks.state(97)[0]) == (True, "provisional")
    desks.deliver("eur_{day}.csv", 97, eur=5)
    desks.backtest(96, 98)
    assert (desks.holds(97, 5, 500), desks.state(97)[0]) == (True, "complete")
    assert "Did you mean" in command("withdraw", "positions/eur_2.csv", "--reason", "x").err
