"""A file of shares in pence, under real tickers, takes one table and no declarations."""

import json
import math
import shutil
from statistics import NormalDist

import numpy as np
import pytest
from support.projects import Small, weekdays
from support.without_prefect import backfill

from varflow.datasets.read import read_dataset
from varflow.flows.runtime.summary import summarise
from varflow.tasks.engine.staleness import foresee_stale

DAYS = weekdays(90)
SPLIT = 86
TICKERS = ("BT.A.L", "BT.A", "L", "RR/ LN EQUITY", "LATE")
PENCE = 400 * np.exp(np.random.default_rng(5).normal(0, 0.015, (len(DAYS), 5)).cumsum(axis=0))
SETTINGS = """\
base_currency = "GBP"
stress = [{ name = "telecoms", shocks = { BT.A.L = "-10%" } }]

[[rates]]
path = "rates/*.csv"

[[rates]]
path = "prices.csv"
kind = "equity"
currency = "GBp"

[[positions]]
path = "positions/*.csv"

[datasets]
window = 70
publish = ["daily"]

[var]
confidence = [0.99]
"""
BOOK = """\
id,book,type,currency,quantity,underlying
1,telecoms,equity,GBP,{},bt.a.l
2,engines,equity,GBP,500,RR/ LN Equity
"""


def write_prices(project, tickers=TICKERS):
    quoted = PENCE.copy()
    quoted[SPLIT:, 0] /= 4
    quoted[:80, 4] = quoted[40:43, 3] = np.nan
    rows = (
        ",".join([str(day), *map(repr, row[: len(tickers)].tolist())])
        for day, row in zip(DAYS, quoted, strict=True)
    )
    curve = "".join(f"{day},{4 + n % 3 / 100},4\n" for n, day in enumerate(DAYS))
    project.write("rates/curve.csv", "date,GBP.R030,GBP.R360\n" + curve)
    project.write("prices.csv", "\n".join([",".join(["date", *tickers]), *rows]))


def run(project, leave_out=("analyse", "report")):
    done = backfill(project.project, DAYS[SPLIT - 1], DAYS[-1], leave_out)
    return summarise(done, DAYS[SPLIT - 1 :]).text()


def states(project):
    return [state for (state,) in project.sql("select state from day_status order by date")][-5:]


def copy_of(project, folder):
    copy = Small(folder, DAYS)
    shutil.rmtree(folder)
    shutil.copytree(project.folder, folder)
    return copy


@pytest.fixture(scope="module")
def uncured(tmp_path_factory):
    project = Small(tmp_path_factory.mktemp("shares"), DAYS, SETTINGS)
    (project.folder / "positions/book.csv").unlink()
    project.write(f"positions/{DAYS[SPLIT - 1]}.csv", BOOK.format(1000))
    project.write(f"positions/{DAYS[SPLIT]}.csv", BOOK.format(4000))
    write_prices(project)
    return project, run(project)


@pytest.fixture(scope="module")
def cured(uncured, tmp_path_factory):
    project, said = copy_of(uncured[0], tmp_path_factory.mktemp("cured")), uncured[1]
    entry = said[said.index("\n  [[splits]]") :].splitlines()[:5]
    project.write("varflow.toml", SETTINGS + "\n".join(entry))
    run(project, leave_out=())
    return project


def test_a_split_is_printed_once_and_its_days_are_provisional(uncured):
    project, said = uncured
    assert "4-for-1 split" in said.split("earlier day")[0]
    assert f"Warning: {DAYS[SPLIT]} BT.A.L" not in said
    assert states(project) == ["complete", *["provisional"] * 4]


def test_the_printed_entry_gives_the_values_pnl_and_var_of_unbroken_prices(cured):
    assert states(cured) == ["complete"] * 5
    values = dict(cured.sql("select date, pv from valuations where book = 'telecoms'"))
    assert values == pytest.approx({DAYS[n]: 10 * PENCE[n, 0] for n in range(SPLIT - 1, 90)})
    pnl = dict(
        cured.sql("select date, pnl from pnl where book = 'telecoms' and kind = 'hypothetical'")
    )
    assert pnl[DAYS[SPLIT]] == pytest.approx(10 * (PENCE[SPLIT, 0] - PENCE[SPLIT - 1, 0]))
    returns = np.diff(np.log(PENCE[:, 0]))[::-1][:70]
    sigma = math.sqrt(np.average(returns**2, weights=0.94 ** np.arange(70)))
    expected = NormalDist().inv_cdf(0.99) * sigma * 10 * PENCE[-1, 0]
    assert cured.var("telecoms")[DAYS[-1]] == pytest.approx(expected)


def test_a_ratio_of_one_accepts_the_move_and_changes_no_figure(uncured, tmp_path):
    project = copy_of(uncured[0], tmp_path / "real")
    accept = f'[[splits]]\nseries = "BT.A.L"\ndate = {DAYS[SPLIT]}\nratio = 1'
    project.write("varflow.toml", SETTINGS + accept)
    run(project)
    assert states(project) == ["complete"] * 5
    assert project.runs("compute_var") == uncured[0].runs("compute_var")


def test_a_jump_in_what_no_book_holds_is_printed_and_doubts_no_day(tmp_path):
    project = Small(tmp_path, DAYS, SETTINGS)
    project.write("positions/book.csv", BOOK.format(1000).replace("bt.a.l", "BT.A"))
    write_prices(project)
    done = backfill(project.project, DAYS[-1], DAYS[-1], ("analyse", "report"))
    assert summarise(done, DAYS[-1:]).text().count("ratio = 4") == 1
    assert states(project)[-1] == "complete"


def test_shares_counted_before_a_split_are_doubted_after_it(cured, tmp_path):
    project = copy_of(cured, tmp_path / "old")
    project.edit("varflow.toml", '"positions/*.csv"', f'"positions/{DAYS[SPLIT - 1]}.csv"')
    run(project)
    doubts = project.sql("select date from day_reasons where reason like '%count old shares%'")
    assert sorted(doubts) == [(day,) for day in DAYS[SPLIT:]]


def test_a_sources_currency_is_in_the_fingerprints(cured, tmp_path):
    project = copy_of(cured, tmp_path / "euros")
    project.edit("varflow.toml", 'currency = "GBp"', 'currency = "EUr"')
    stale = {(mark.stage, mark.date) for mark in foresee_stale(project.project).stale}
    assert ("compute_var", DAYS[-1]) in stale


def test_commands_and_reports_know_the_tickers_and_their_currency(cured, cli):
    def rows(*arguments):
        return json.loads(cli(*arguments, "--project", cured.folder, "--format", "json").out)

    assert [row["part"] for row in rows("var", "--by", "currency")] == ["GBP"]
    value = 10 * PENCE[-1, 0]
    for shock in ((), ("--shock", "bt.a.l=-10%"), ("--shock", "GBP.equity=-10%")):
        (row,) = (row for row in rows("stress", *shock) if row["book"] == "telecoms")
        assert row["pnl"] == pytest.approx(-0.1 * value)
    page = next(cured.project.reports.glob(f"{DAYS[-1]}/daily-risk*.html")).read_text()
    assert "BT.A.L" in page


def test_riskmetrics_files_carry_tickers_and_their_currency_with_no_project(cured, tmp_path, cli):
    file = next(cured.project.datasets(DAYS[-1]).glob("DV*"))
    dataset, warnings = read_dataset(file)
    assert (set(TICKERS) - set(dataset.series), warnings) == ({"LATE"}, [])
    (tmp_path / "book.csv").write_text(BOOK.format(4000))
    command = "var", "--dataset", file, "--positions", tmp_path / "book.csv", "--format", "json"
    rows = json.loads(cli(*command, "--confidence", "0.99", "--base-currency", "GBP").out)
    found = {row["book"]: row["var"] for row in rows}
    assert found["firm"] == pytest.approx(cured.var()[DAYS[-1]], rel=1e-4)
    (tmp_path / "book.csv").write_text(BOOK.format(4000).replace("GBP", "USD"))
    assert "BT.A.L is priced in GBP" in cli(*command).err


def test_a_strike_is_in_the_unit_of_its_rows_own_currency(cured, tmp_path, cli):
    pence = PENCE[-1, 1]
    rows = [("pounds", "GBP", pence / 100), ("pence", "GBp", pence), ("muddled", "GBP", pence)]
    (tmp_path / "options.csv").write_text(
        "id,book,type,currency,quantity,underlying,expiry,strike,option,volatility\n"
        + "".join(f"{b},{b},equity_option,{c},100,BT.A,3M,{k},put,20\n" for b, c, k in rows)
    )
    given = "--project", cured.folder, "--positions", tmp_path / "options.csv", "--format", "json"
    done = cli("var", *given)
    assert "muddled" in done.err and "pounds" not in done.err
    found = {row["book"]: row["var"] for row in json.loads(done.out)}
    assert found["pence"] == pytest.approx(found["pounds"])
