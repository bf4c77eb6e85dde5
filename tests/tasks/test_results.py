"""The pipeline's numbers against their definitions."""

import math

import numpy as np
import pytest
from support.projects import POSITIONS, SETTINGS, WINDOW, Small, weekdays

from varflow.core.errors import InputError
from varflow.flows.runtime.summary import RunFailed


def test_var_is_that_of_a_plain_loop(finished):
    expected = {finished.days[place]: finished.fx_var(place) for place in range(80, 100)}
    assert finished.var("fx") == pytest.approx(expected, rel=1e-12)


def test_pnl_belongs_to_the_previous_days_positions(small):
    (small.folder / "positions/book.csv").unlink()
    small.write(f"positions/{small.days[90]}.csv", POSITIONS)
    small.write(f"positions/{small.days[92]}.csv", POSITIONS.replace("EUR,1000000", "EUR,3000000"))
    small.backtest(91, 93)
    eur = [small.quotes[day]["EUR.XS"] for day in small.days]
    assert small.sql("select date, kind, pnl from pnl where book = 'fx/eur' order by all") == [
        (small.days[92], "hypothetical", pytest.approx(1e6 * (eur[92] - eur[91]))),
        (small.days[92], "risk", pytest.approx(1e6 * eur[91] * math.log(eur[92] / eur[91]))),
        (small.days[93], "hypothetical", pytest.approx(3e6 * (eur[93] - eur[92]))),
        (small.days[93], "risk", pytest.approx(3e6 * eur[92] * math.log(eur[93] / eur[92]))),
    ]


def test_a_loss_is_tested_against_the_var_of_the_day_before(small):
    """That day's own VaR, 2.6986%, would hide the exceedance."""
    level = 4000.0
    for place, day in enumerate(small.days):
        level *= math.exp(-0.026 if place == 99 else 0.01 * (-1) ** place)
        small.quotes[day]["USD.SE"] = level
    small.write_rates()
    small.edit("varflow.toml", f"window = {WINDOW}", "window = 550")
    small.backtest(98)
    assert small.sql("select var / 5000, exceeded from exceedances where book = 'equity'") == [
        (pytest.approx(2.3263, abs=5e-5), True)
    ]
    own = 2.326348 * math.sqrt(1 + 0.06 * (2.6**2 - 1) / (1 - 0.94**99))
    assert small.var("equity")[small.days[99]] / 5000 == pytest.approx(own)


def test_books_add_up_to_the_firm_and_components_to_the_var(finished):
    for view, figure in (("valuations", "pv"), ("exposures", "amount"), ("pnl", "pnl")):
        [(firm, desks)] = finished.sql(
            f"select sum({figure}) filter (book = 'firm'), "
            f"sum({figure}) filter (book in ('fx', 'equity', 'rates')) from {view}"
        )
        assert firm == pytest.approx(desks, rel=1e-12)
    sums = finished.sql(
        "select date, sum(component) from contributions where book='firm' group by 1"
    )
    assert dict(sums) == pytest.approx(finished.var(), rel=1e-12)


def test_a_mapped_flow_keeps_its_present_value(finished):
    day = finished.days[-1]
    two, five = finished.quotes[day]["USD.Z02"], finished.quotes[day]["USD.Z05"]
    value = 2e6 * math.exp(-3 * (two + (five - two) / 3) / 100)
    where = f"where book = 'rates' and date = '{day}'"
    assert finished.sql(f"select pv from valuations {where}") == [(pytest.approx(value),)]
    assert finished.sql(f"select sum(amount) from exposures {where}") == [(pytest.approx(value),)]


@pytest.mark.parametrize(("dataset", "decay"), [("daily", 0.94), ("monthly", 0.97)])
def test_correlations_in_sql_are_those_of_the_returns(finished, dataset, decay):
    weights = decay ** np.arange(WINDOW)[::-1]
    eur, index = (np.array(finished.returns(name)[-WINDOW:]) for name in ("EUR.XS", "USD.SE"))
    expected = weights @ (eur * index) / math.sqrt((weights @ eur**2) * (weights @ index**2))
    rows = finished.sql(f"from correlations('{finished.days[-1]}', '{dataset}')")
    found = {(one, other): value for one, other, value in rows}
    assert found["EUR.XS", "USD.SE"] == found["USD.SE", "EUR.XS"] == pytest.approx(expected)
    assert found["EUR.XS", "EUR.XS"] == 1


def test_corrected_correlations_in_sql_are_those_of_the_published_file(small):
    small.edit(
        "varflow.toml",
        "[datasets]",
        '[datasets]\nclosing_times = { "EUR.*" = 13:15:00 , "*" = 21:00:00 }',
    )
    small.backfill(-1, only="build_datasets")
    lines = next(small.project.datasets(small.days[-1]).glob("DC*")).read_text().splitlines()
    published = {
        line.split(".CORD,")[0]: float(line.split(",")[1]) for line in lines if line[0] != "*"
    }
    rows = small.sql(f"from correlations('{small.days[-1]}', 'daily') where series <= series2")
    assert {f"{a}.{b}": value for a, b, value in rows} == pytest.approx(published, abs=6e-7)


def test_later_quotes_change_no_result(finished, tmp_path):
    early = Small(tmp_path / "early")
    early.write_rates(early.days[:86])
    early.backtest(80, 85)
    whole = finished.results()
    assert early.results() == {
        key: value for key, value in whole.items() if key[1] <= early.days[85]
    }


def test_daily_runs_and_a_backfill_agree(tmp_path, prefect_api):
    settings = SETTINGS + 'methods = ["parametric", "historical", "monte_carlo"]\nhistory = 100\n'
    daily, whole = (Small(tmp_path / name, weekdays(130), settings) for name in ("daily", "whole"))
    for place in (127, 129, 128):
        daily.backtest(place, place)
    whole.backtest(127)
    assert len(whole.published()) == 6
    assert daily.published() == whole.published()
    assert daily.results() == pytest.approx(whole.results(), rel=1e-10)


def test_another_base_currency(small):
    small.edit("varflow.toml", "[[rates]]", 'base_currency = "EUR"\n[[rates]]')
    small.backtest(98)
    old, new = (small.quotes[small.days[place]] for place in (98, 99))
    pounds = -4e5 * (new["GBP.XS"] / new["EUR.XS"] - old["GBP.XS"] / old["EUR.XS"])
    pnl = dict(small.sql("select book, pnl from pnl where kind = 'hypothetical'"))
    assert (pnl["fx/eur"], pnl["fx/gbp"]) == (0, pytest.approx(pounds))
    assert set(small.var("fx/eur").values()) == {0}


def test_actual_pnl_is_summed_only_where_every_part_has_it(finished):
    day = finished.days[-1]
    finished.write("actual.csv", f"date,book,pnl\n{day},FX/eur,10\n{day},fx/gbp,5\n{day},fz,1\n")
    finished.edit("varflow.toml", "[datasets]", '[[pnl]]\npath = "actual.csv"\n[datasets]')
    summary = finished.backtest(80)
    actual = dict(finished.sql("select book, pnl from pnl where kind = 'actual'"))
    assert actual == {"fx/eur": 10, "fx/gbp": 5, "fx": 15, "fz": 1}
    assert any('"fz", which held no positions' in warning for warning in summary.warnings)
    assert {stage: finished.runs(stage).count(day) for stage in ("compute_pnl", "backtest")} == {
        "compute_pnl": 2,
        "backtest": 1,
    }


def test_a_book_whose_series_stops_fails_alone_with_its_parents(small):
    for day in small.days[80:]:
        del small.quotes[day]["GBP.XS"]
    small.write_rates()
    for _ in ("computed", "skipped"):
        with pytest.raises(RunFailed, match=r"(?s)book fx/gbp.*GBP\.XS"):
            small.backtest(89, 91)
    assert set(small.var("firm")) == set(small.var("fx")) == {small.days[89]}
    assert set(small.var("fx/eur")) == set(small.days[89:92])
    failed = small.sql(f"select book from book_failures where date = '{small.days[90]}'")
    assert {book for (book,) in failed} == {"firm", "fx", "fx/gbp"}
    assert small.sql("select status from stage_runs where stage = 'compute_var' order by date") == [
        ("done",),
        ("failed",),
        ("failed",),
    ]


def test_datasets_need_no_positions_and_lost_files_are_written_again(small):
    small.edit("varflow.toml", 'path = "positions/*.csv"', 'path = "nowhere.csv"')
    summary = small.backfill(0, 64, only="build_datasets")
    before = small.published()
    assert len(before) == 2 * 5
    assert "needs 60 returns" in summary.warnings[0]
    next(small.project.datasets(small.days[62]).glob("DV*")).unlink()
    small.backfill(0, 64, only="build_datasets")
    assert small.published() == before
    assert small.runs("build_datasets") == sorted([*small.days[60:65], small.days[62]])


def test_zipping_replaces_a_days_loose_files(finished):
    finished.edit("varflow.toml", "[datasets]", "[datasets]\nzip = true")
    finished.backtest(-1)
    folder = finished.project.datasets(finished.days[-1])
    assert [path.name for path in folder.iterdir()] == [f"{finished.days[-1]}.zip"]
    assert finished.runs("compute_var") == finished.days[80:]


def test_a_day_without_quotes_is_refused_with_its_neighbours(small):
    small.write_rates(small.days[:90] + small.days[91:])
    with pytest.raises(InputError, match=f"nearest are {small.days[89]} and {small.days[91]}"):
        small.run(90)


def test_the_flow_runs_on_publishers_files_through_march_2020(shared_data, small):
    from datetime import date

    from varflow.flows.backfill import backfill

    sources = {
        "ecb/eurofxref-hist.zip": "",
        "ust/ust_par_1990_2022-03_native.csv": "",
        "mof/jgbcme_all.csv": "",
        "yahoo/yf3row_SPX_1927_2026.csv": 'series = "USD.SE"',
        "stooq/xauusd_d.csv": 'series = "GLD.C00"',
    }
    rates = [
        f"[[rates]]\npath = '{shared_data / name}'\n{more}\n" for name, more in sources.items()
    ]
    small.write("varflow.toml", "".join(rates) + '[[positions]]\npath = "positions"\n')
    small.write(
        "positions/book.csv",
        "id,book,type,currency,notional,maturity,rate,underlying\n"
        "1,rates/usd,bond,USD,1e7,10Y,2,\n2,rates/jpy,bond,JPY,1e9,10Y,0.1,\n"
        "3,equity,equity,USD,1e6,,,\n4,gold,commodity,USD,1e6,,,GLD.C00\n5,fx,cash,EUR,1e6,,,\n",
    )
    backfill(str(small.folder), date(2020, 2, 28), date(2020, 3, 31))
    quoted = dict(small.sql("select series, value from quotes where date = '2020-03-09'"))
    assert (quoted["USD.Z10"], quoted["JPY.Z10"]) == (0.54, -0.141)
    assert len(small.var()) == 23
    # The S&P 500 fell from 2,972.37 to 2,746.56.
    assert small.sql(
        "select pnl, exceeded from exceedances "
        "where book = 'equity' and confidence = 0.99 and date = '2020-03-09'"
    ) == [(pytest.approx(1e6 * (2746.56 / 2972.37 - 1), rel=1e-5), True)]
    assert len(list(small.project.datasets(date(2020, 3, 9)).iterdir())) == 6
    assert (small.project.reports / "index.html").is_file()
