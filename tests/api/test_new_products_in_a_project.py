"""Credit, calls, surfaces and given figures, through settings, files, stress and a night's P&L."""

import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx
from support.market_nights import compute, not_complete, read_inputs
from support.projects import Small, weekdays

from varflow import api
from varflow.settings.project import Settings

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
DAYS = weekdays(300)
SETTINGS = """\
[series."ACME.CDS"]
kind = "spread"

[surfaces.spx]
points = [
  { series = "SPX.LOW", expiry = "6m", moneyness = 0.9 },
  { series = "SPX.HIGH", expiry = "6M", moneyness = 1.1 },
]

[[rates]]
path = "rates/prices.csv"

[[rates]]
path = "rates/gov.csv"
currency = "USD"

[[positions]]
path = "positions/*.csv"

[datasets]
publish = []

[var]
methods = ["parametric", "historical", "delta_gamma"]
"""
BOOK = """\
id,book,type,currency,notional,quantity,maturity,rate,spread,call_date,volatility,option,\
strike,Exercise,Spread Duration,vega
1,series,cds,USD,1e7,,2029-06-20,1,ACME.CDS,,,,,,,
2,number,cds,USD,1e7,,2029-06-20,1,{spread},,,,,,,
3,callable,bond,USD,1e7,,2034-06-15,5,80,2027-06-15,0.9,,,,9.1,
4,smile,equity_option,USD,,100,2024-11-15,,,,spx,put,2900,A,,
5,far,equity_option,USD,,100,2026-11-15,,,,Spx,put,2900,,,
6,pool,sensitivity,USD,1e6,,,,120,,20,,,,4,500
"""


def tables():
    random = np.random.default_rng(3)

    def walk(end, step):
        steps = step * random.standard_normal(len(DAYS)).cumsum()
        return end + steps - steps[-1]

    level = walk(4, 0.03)
    prices = {"USD.SE": walk(3000, 20), "ACME.CDS": walk(200, 2)}
    prices |= {"SPX.LOW": walk(24, 0.2), "SPX.HIGH": walk(16, 0.2)}
    return {"prices": prices, "gov": dict.fromkeys(("1M", "1Y", "5Y", "10Y", "30Y"), level)}


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    firm = Small(folder := tmp_path_factory.mktemp("products"), settings=SETTINGS)
    for name, table in tables().items():
        pl.DataFrame({"date": DAYS, **table}).write_csv(folder / "rates" / f"{name}.csv")
    for path in (folder / "positions").glob("*"):
        path.unlink()
    firm.write("positions/book.csv", BOOK.format(spread=200))
    compute(firm, DAYS[-3])
    return firm


def by_book(rows, column):
    return dict(rows.select("book", column).rows())


def values_of(risk):
    return dict(zip(risk._day.books, risk._day.values, strict=True))


def test_the_night_is_quiet_and_lists_what_is_a_number_or_beyond_the_surface(firm):
    assert not not_complete(firm)
    listed = (
        api.load(firm.folder).not_in_var().filter(pl.col("book") != "firm", pl.col("kind") != "map")
    )
    assert set(listed.select("book", "kind").rows()) == {
        ("number", "spread"),
        ("callable", "spread"),
        ("callable", "volatility"),
        ("far", "extrapolation"),
        ("pool", "spread"),
        ("pool", "volatility"),
    }
    assert by_book(listed.filter(kind="spread"), "estimate")["pool"] == approx(4e6 * 9e-4)


def test_shocks_reach_a_formulas_spreads_and_volatilities_in_every_form(firm, tmp_path):
    def values(text):
        (tmp_path / "b.csv").write_text(text)
        return values_of(api.load(firm.folder, positions=tmp_path / "b.csv"))

    risk, before = api.load(firm.folder), values(BOOK.format(spread=200))
    wider = values(BOOK.format(spread=400).replace(",80,", ",280,"))
    pnl = by_book(risk.stress(shocks={"spread": "+200bp"}), "pnl")
    for book, like in {"series": "number", "number": "number", "callable": "callable"}.items():
        assert pnl[book] == approx(wider[like] - before[like]) and pnl[book] < -5e5
    assert pnl["pool"] == approx(-80_000)
    pnl = by_book(risk.stress(shocks={"volatility": "+50%"}), "pnl")
    livelier = values(BOOK.format(spread=200).replace(",0.9,", ",1.35,"))
    assert pnl["callable"] == approx(livelier["callable"] - before["callable"])
    assert pnl["pool"] == approx(5000) and pnl["smile"] > 0


def test_cs01_is_the_same_for_a_number_as_for_a_series(firm):
    series, number = (
        api.load(firm.folder).sensitivities(book=book).filter(measure="cs01")["amount"].item()
        for book in ("series", "number")
    )
    # A point of spread, for each year that the name is expected to last, discounted.
    decay = 0.04 + 0.02 / 0.6
    assert (
        number
        == approx(series, rel=1e-6)
        == approx(-1e3 * -math.expm1(-5 * decay) / decay, rel=0.05)
    )


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        ([{"series": "USD.SE", "expiry": "1M"}], "no volatility"),
        ([{"series": "A.V", "expiry": "12M"}, {"series": "B.V", "expiry": "1Y"}], "same expiry"),
        ([{"series": "A.V", "expiry": "1M", "moneyness": 90}], "less than or equal to 10"),
    ],
)
def test_a_bad_surface_is_refused_with_the_settings(points, fault):
    with pytest.raises(ValidationError, match=fault):
        Settings(surfaces={"SPX": {"points": points}})


def test_a_credit_volatility_as_a_fraction_is_refused():
    with pytest.raises(ValidationError, match="percent"):
        Settings(credit={"volatilities": {"USD.SE": 0.2}})


@pytest.mark.skipif(not DATA.is_dir(), reason="needs FRED's real yields")
def test_a_linker_at_freds_real_yield_is_at_par(tmp_path):
    rates = f'[[rates]]\npath = "{DATA}/inflation/DFII*.csv"\ncurve = "TIPS"\n'
    firm = Small(tmp_path, settings=f'[curves.TIPS]\ncurrency = "USD"\nkind = "real"\n{rates}')
    quote = dict(pl.read_csv(DATA / "inflation/DFII10.csv", infer_schema=False).rows())[
        "2019-03-15"
    ]
    firm.write(
        "b.csv",
        f"id,book,type,currency,notional,maturity,rate,index_ratio\n1,a,inflation_bond,USD,100,10Y,{quote},1.1\n",
    )
    read_inputs(firm)
    risk = api.load(firm.folder, date="2019-03-15", positions=tmp_path / "b.csv")
    assert values_of(risk)["a"] == approx(110, abs=0.02)


def test_the_report_has_the_firms_risks_that_are_not_in_var(firm, cli):
    finished = cli("report", "--project", firm.folder)
    assert finished.status == 0, finished.err
    pages = "".join(page.read_text("utf-8") for page in firm.folder.glob("reports/**/*.html"))
    assert "Not in VaR" in pages and "A volatility that is a number never moves" in pages


def test_a_spread_below_zero_widens_under_a_relative_shock(firm, tmp_path):
    (tmp_path / "b.csv").write_text(
        "id,book,type,currency,notional,maturity,spread\n1,a,cashflow,USD,1e6,1825D,-60\n"
    )
    pnl = api.load(firm.folder, positions=tmp_path / "b.csv").stress(shocks={"spread": "+50%"})[
        "pnl"
    ]
    assert pnl[0] == approx(1e6 * (math.exp(-5 * 0.037) - math.exp(-5 * 0.034)))
