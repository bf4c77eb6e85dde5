"""A series that no book uses makes no VaR stale, and what stays fresh is right."""

import shutil

import numpy as np
import pytest
from support.market_nights import compute, read_inputs
from support.projects import Small, weekdays

from varflow.tasks.engine.staleness import foresee_stale

DAYS = weekdays(135)
SETTINGS = """\
[[rates]]
path = "rates/*.csv"
[[positions]]
path = "positions/*.csv"
[[stress]]
name = "Shares"
shocks = { "*.SE" = "-20%" }
others = "conditional"
[datasets]
window = 70
publish = ["daily"]
[var]
confidence = [0.95]
history = 130
methods = ["parametric", "historical", "pca", "delta_gamma"]
"""
HEADER = "id,book,type,currency,notional,maturity,underlying,beta\n"
BOOK = "1,fx,cash,EUR,1e6,,,\n2,rates,cashflow,USD,2e6,1500D,,\n3,shares,equity,USD,5e5,,,\n"
VALUED = {"map_cash_flows", "compute_var", "compute_pnl", "backtest", "check_limits"}
FROM_VAR = {"compute_var", "backtest", "check_limits"}


def series(name, days=DAYS, seed=1):
    levels = 4 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(days)).cumsum())
    rows = (f"{day},{level:.5f}\n" for day, level in zip(days, levels, strict=True))
    return {f"rates/{name}.csv": f"date,{name}\n{''.join(rows)}"}


def setting(old, new):
    return {"varflow.toml": SETTINGS.replace(old, new)}


def holding(rows):
    return {"positions/book.csv": HEADER + BOOK + rows}


def leaving_out(days):
    return {"rates/own.csv": [day for day in DAYS if day not in days]}


FILTERED = setting('"pca"', '"filtered"')
BASKET = setting("[datasets]", "[baskets]\nXDR = { USD = 0.6, EUR = 0.4 }\n[datasets]")
# What a project has, what then comes, and the stages that this must make stale.
CASES = {
    "an unused series": ({}, series("AUD.XS") | series("EUR.Z02") | series("GLD.C00"), set()),
    "one with holes": ({}, series("CHF.XS", DAYS[:-2]), set()),
    "one that is declared": (
        {},
        series("CORP.OAS")
        | setting("[datasets]", '[series]\n"CORP.OAS".kind = "spread"\n[datasets]'),
        set(),
    ),
    "its correction": (series("AUD.XS"), series("AUD.XS", seed=2), {"build_datasets"}),
    "one that does not lead": (FILTERED, series("CHF.XS"), set()),
    "a leader": (FILTERED, series("GLD.C00"), FROM_VAR),
    "draws": (setting('"pca"', '"monte_carlo"'), series("AUD.XS"), FROM_VAR),
    "one that is shocked": ({}, series("GBP.SE"), {"check_limits"}),
    "a conditional replay": (
        setting('shocks = { "*.SE" = "-20%" }', f"from = {DAYS[70]}"),
        series("AUD.XS"),
        {"check_limits"},
    ),
    "a new vertex": ({}, series("USD.Z04"), VALUED | {"build_datasets"}),
    "the preferred curve": (
        series("EUR.S02") | holding("4,euro,cashflow,EUR,1e6,700D,,\n"),
        series("EUR.Z02", seed=2),
        VALUED,
    ),
    "a failed book's series": (holding("4,swiss,cash,CHF,1e6,,,\n"), series("CHF.XS"), VALUED),
    "a beta's series": (
        series("ACME.EQ") | holding("4,beta,equity,USD,1e6,,,ACME.EQ\n"),
        series("ACME.EQ", seed=2),
        VALUED | {"build_datasets"},
    ),
    "a basket's own curve": (
        BASKET | series("EUR.Z02") | holding("4,sdr,cashflow,XDR,1e6,700D,,\n"),
        series("XDR.Z02", seed=2),
        VALUED,
    ),
    "a proxy": (
        series("AUD.XS")
        | holding("4,kiwi,cash,NZD,1e6,,,\n")
        | setting("[datasets]", '[series."NZD.XS"]\nproxy = "AUD.XS"\n[datasets]'),
        series("AUD.XS", seed=2),
        VALUED | {"build_datasets"},
    ),
    "a fill by EM": (
        setting("window", 'fill = "em"\nwindow')
        | leaving_out(DAYS[-9:-8])
        | series("AUD.XS", seed=7),
        {"rates/twin.csv": "EUR.XS"},
        VALUED | {"build_datasets"},
    ),
    "closing times": (
        setting("window", 'closing_times = { "*.XS" = "06:00", "*" = "20:00" }\nwindow'),
        series("AUD.XS"),
        VALUED | {"build_datasets"},
    ),
    "a new business day": (leaving_out(DAYS[-9:-8]), series("AUD.XS"), VALUED | {"build_datasets"}),
    "scenarios before the book's series began": (
        leaving_out(DAYS[:20]) | series("OLD.EQ", DAYS[:20]),
        series("AUD.XS"),
        FROM_VAR,
    ),
}


def write(project, files):
    for name, content in files.items():
        if isinstance(content, list):
            content = project.rates_text(content)
        elif content in project.quotes[DAYS[0]]:
            content = project.rates_text(series=[content]).replace(content, "DKK.XS")
        project.write(name, content)


def new_project(folder, *changes):
    project = Small(folder, DAYS, SETTINGS)
    for files in (holding(""), *changes):
        write(project, files)
    compute(project, DAYS[-2])
    return project


def figures(project):
    stresses = project.sql("select date, book, pnl from stress_results")
    return project.results() | {("stress", day, book): pnl for day, book, pnl in stresses}


@pytest.mark.parametrize("case", CASES)
def test_only_what_used_a_series_goes_stale_with_it(tmp_path, case):
    before, change, expected = CASES[case]
    project = new_project(tmp_path / "old", before)
    write(project, change)
    stale = {each.stage for each in read_inputs(project).plan.stale()}
    assert stale - {"check_inputs"} == expected
    compute(project, DAYS[-2])
    fresh = figures(new_project(tmp_path / "new", before, change))
    assert figures(project) == pytest.approx(fresh, rel=1e-9, abs=1e-6)


def test_later_work_takes_up_a_map_that_was_stored_with_other_series(tmp_path):
    project = Small(tmp_path, DAYS, SETTINGS)
    project.write_rates(DAYS[:-1])
    compute(project, DAYS[-3])
    write(project, series("AUD.XS", DAYS[:-1]))
    assert {each.stage for each in foresee_stale(project.project).stale} == {"build_factors"}
    write(project, series("AUD.XS") | leaving_out([]))
    compute(project)
    assert project.runs("map_cash_flows") == DAYS[-3:]
    shutil.copytree(tmp_path / "rates", tmp_path / "new/rates")
    fresh = Small(tmp_path / "new", DAYS, SETTINGS)
    compute(fresh, DAYS[-2])
    pnl = f"select book || kind, pnl from pnl where date = '{DAYS[-1]}'"
    assert dict(project.sql(pnl)) == pytest.approx(dict(fresh.sql(pnl)))
    assert len(project.sql(pnl)) == 12
