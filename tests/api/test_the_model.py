"""Ordinary books that once showed no risk or the wrong one, in a project with named curves."""

import math
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from pytest import approx
from support.market_nights import compute, not_complete
from support.projects import Small, weekdays

from varflow import api

DAYS = weekdays(620)
CRASH = DAYS[-40]
SETTINGS = """\
[curves.SOFR]
currency = "USD"
role = "swap"
fixings = "USD.R001"

[curves.tips]
currency = "USD"
kind = "real"

[curves.BBB]
currency = "USD"
kind = "spread"

[series."CORP.SPREAD"]
kind = "spread"

[series.VIX]
kind = "volatility"

[[rates]]
path = "rates/prices.csv"
columns = { VIX = "VIX" }

[[rates]]
path = "rates/gov.csv"
currency = "USD"

[[rates]]
path = "rates/sofr.csv"
curve = "sofr"
quote = "par"
compounding = "annual"
day_count = "ACT/360"

[[rates]]
path = "rates/overnight.csv"
series = "USD.R001"

[[rates]]
path = "rates/tips.csv"

[[rates]]
path = "rates/bbb.csv"
curve = "BBB"

[[positions]]
path = "positions/*.csv"

[datasets]
publish = ["daily"]

[var]
methods = ["parametric", "historical", "filtered", "monte_carlo", "delta_gamma", "pca"]
confidence = [0.99]
mapping = "rates"

[[stress]]
name = "credit"
shocks = { spread = "+200bp" }
"""
POSITIONS = """\
id,book,type,currency,notional,maturity,rate,curve,spread,floating,frequency,day_count,start
1,swaps,swap,USD,100000000,10Y,{ten_years},,,overnight,1,ACT/360,0D
2,linkers,cashflow,USD,1000000,1825D,,Tips,,,,,
3,credit/curve,cashflow,USD,1000000,2190D,,,bbb,,,,
4,credit/number,cashflow,USD,1000000,2190D,,,150,,,,
5,notes,frn,USD,1000000,2025-04-15,,,,overnight,2,,2024-04-15
"""
TERMS = ("1M", "3M", "6M", "1Y", "2Y", "5Y", "7Y", "10Y", "30Y")


def market_tables():
    random = np.random.default_rng(11)

    def walk(start, step):
        return start + step * random.standard_normal(len(DAYS)).cumsum()

    level, index = walk(4.2, 0.03), 0.005 * random.standard_normal(len(DAYS))
    index[-8:] = -0.034, -0.03, 0.02, -0.044, -0.008, 0.045, -0.028, -0.035
    oil = np.exp(walk(3, 0.01))
    oil[DAYS.index(CRASH)] = -37
    return {
        "prices": {
            "USD.SE": 3000 * np.exp(index.cumsum() - index.sum()),
            "VIX": 30 * np.exp(-3 * (index.cumsum() - index.sum())),
            "CORP.SPREAD": walk(200, 2),
            "WTI.C00": oil,
            "EUR.XS": np.exp(walk(0.1, 0.004)),
            "GLD.C00": np.where(np.array(DAYS) == CRASH, np.nan, walk(2000, 10)),
        },
        "gov": {term: level + walk(0, 0.003) for term in TERMS},
        "sofr": {term: level + walk(-0.2, 0.003) for term in (*TERMS, "50Y")},
        "overnight": {"rate": level - 0.3},
        "tips": {"TIPS.Z05": walk(1.5, 0.03), "TIPS.Z10": walk(1.8, 0.03)},
        "bbb": {"2Y": walk(150, 1), "5Y": walk(180, 1), "7Y": walk(220, 1)},
    }


MARKET = {
    name: pl.DataFrame({"date": DAYS, **own}).fill_nan(None)
    for name, own in market_tables().items()
}


def new_firm(folder):
    firm = Small(folder, settings=SETTINGS)
    for name, table in MARKET.items():
        table.write_csv(folder / "rates" / f"{name}.csv")
    firm.write("positions/book.csv", POSITIONS.format(ten_years=MARKET["sofr"]["10Y"][-1]))
    compute(firm, DAYS[-2])
    return firm


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    return new_firm(tmp_path_factory.mktemp("curves"))


@pytest.fixture
def risk_of(firm, tmp_path):
    def load(text, **options):
        (tmp_path / "book.csv").write_text(text)
        return api.load(firm.folder, positions=tmp_path / "book.csv", **options)

    return load


def by_book(rows, column):
    return dict(rows.select("book", column).rows())


def last(table, column):
    return MARKET[table][column][-1]


def test_named_curves_take_settings_alone_and_the_night_is_quiet(firm):
    assert not_complete(firm) == {}
    assert firm.sql("from warnings") == []
    values = dict(firm.sql(f"select book, pv from valuations where date = '{DAYS[-1]}'"))
    assert values["swaps"] == approx(0, abs=0.01)
    assert values["linkers"] == approx(1e6 * math.exp(-5 * last("tips", "TIPS.Z05") / 100))
    rate = (last("gov", "5Y") + last("gov", "7Y")) / 200
    spread = (last("bbb", "5Y") + last("bbb", "7Y")) / 2e4
    assert values["credit/curve"] == approx(1e6 * math.exp(-6 * (rate + spread)))

    exposures = dict(
        api.load(firm.folder).exposures(book="credit/curve")["series", "amount"].rows()
    )
    assert exposures["BBB.Z05"] == exposures["BBB.Z07"] == approx(-3e-4 * values["credit/curve"])
    results = api.load(firm.folder).var()
    assert results.height == 7 * 6
    # A note that earns the rate at which it is discounted has no risk.
    assert ((results["var"] > 0) == (results["book"] != "notes")).all()


def test_named_curves_are_stressed_and_explained(firm):
    risk = api.load(firm.folder)
    values = dict(firm.sql(f"select book, pv from valuations where date = '{DAYS[-1]}'"))
    stored = dict(firm.sql(f"select book, pnl from stress_results where date = '{DAYS[-1]}'"))
    for book in ("credit/curve", "credit/number"):
        assert stored[book] == approx(values[book] * math.expm1(-6 * 0.02))
    real = by_book(risk.stress(shocks={"TIPS.*": "+10bp"}), "pnl")
    assert real["firm"] == real["linkers"] == approx(values["linkers"] * math.expm1(-5e-3))
    measures = risk.sensitivities(book="credit").filter(measure="cs01")
    assert measures["series"].to_list() == ["BBB.Z05", "BBB.Z07", None]
    assert measures["amount"].sum() == approx(-6e-4 * values["credit"], rel=1e-6)
    assert "USD SOFR shift" in risk.contributions(by="curve")["part"]


@pytest.mark.parametrize("compounding", ["continuous", "annual"])
def test_riskmetrics_files_carry_named_curves_to_a_reader_with_no_settings(
    compounding, tmp_path, monkeypatch
):
    firm = new_firm(tmp_path / "firm")
    firm.edit("varflow.toml", "[datasets]", f'[datasets]\nyield_compounding = "{compounding}"')
    compute(firm, DAYS[-1])
    path = next((firm.folder / "datasets" / str(DAYS[-1])).glob("DV*"))
    zero = last("tips", "TIPS.Z05")
    level = 100 * math.expm1(zero / 100) if compounding == "annual" else zero
    assert f"TIPS.Z05.VOLD,{level:.6f}," in path.read_text() and "EARNED" not in path.read_text()

    monkeypatch.chdir(tmp_path)
    firm.edit("positions/book.csv", "bbb", "BBB")
    with pytest.warns(api.VarflowWarning):
        rows = api.load(
            dataset=path, positions=firm.folder / "positions/book.csv", mapping="rates"
        ).var()
    from_file = by_book(rows.filter(confidence=0.99), "var")
    stored = by_book(api.load(firm.folder).var().filter(method="parametric"), "var")
    for book in ("swaps", "linkers", "credit/curve"):
        assert from_file[book] == approx(stored[book], rel=1e-4)


def test_a_curve_that_nobody_uses_stales_nothing_until_it_has_a_role(tmp_path):
    firm = new_firm(tmp_path)
    MARKET["gov"].write_csv(tmp_path / "rates" / "other.csv")
    more = '[curves.UST]\ncurrency = "USD"\n[[rates]]\npath = "rates/other.csv"\ncurve = "UST"\n'
    firm.write("varflow.toml", SETTINGS + more)
    before = firm.runs("map_cash_flows")
    compute(firm, DAYS[-2])
    assert firm.runs("map_cash_flows") == before
    firm.edit("varflow.toml", "[curves.UST]", '[curves.UST]\nrole = "gov"')
    compute(firm, DAYS[-2])
    assert len(firm.runs("map_cash_flows")) == 2 * len(before)
    assert firm.sql("from exposures where book = 'credit/number' and series like 'UST.%'")


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ("USD,SOFT,", 'Did you mean "SOFR"'),
        ("EUR,SOFR,", "cannot value EUR"),
        ("USD,BBB,", "Name it in `spread`"),
        ("USD,,TIPS", "Name it in `curve`"),
    ],
)
def test_a_curve_in_the_wrong_place_fails_its_book_with_a_remedy(risk_of, terms, said):
    text = f"id,book,type,notional,maturity,currency,curve,spread\n1,a,cashflow,1e6,5Y,{terms}\n"
    with pytest.warns(api.VarflowWarning):
        assert said in risk_of(text).failures["a"]


def test_what_is_not_in_var_is_stored_printed_and_mentioned(firm, cli):
    rows = cli("var", "--show", "not-in-var", "--project", firm.folder, "--format", "json").rows
    assert [(row["book"], row["kind"], row["largest"]) for row in rows] == [
        (book, "spread", "4") for book in ("firm", "credit", "credit/number")
    ]
    assert api.load(firm.folder).not_in_var(book="swaps").is_empty()
    assert "Not in the VaR: spread (1 trade, about 3," in cli("var", "--project", firm.folder).out
    assert "Not in the VaR" not in cli("var", "--book", "swaps", "--project", firm.folder).out


def test_a_month_lent_against_overnight_money_has_the_risk_of_the_month(firm, risk_of):
    text = """id,book,type,currency,notional,maturity
1,gap,cashflow,USD,1e9,30D
2,gap,cashflow,USD,-1e9,1D
3,overnight,cashflow,USD,1e9,1D
"""
    rows = risk_of(text, mapping="riskmetrics", method="parametric").var()
    changes = np.diff(MARKET["gov"]["1M"].to_numpy())[-550:] / 100
    weights = 0.94 ** np.arange(550)[::-1]
    move = NormalDist().inv_cdf(0.99) * math.sqrt(weights @ changes**2 / weights.sum())
    assert by_book(rows, "var")["gap"] == approx(1e9 * 29 / 365 * move, rel=0.005)
    assert by_book(rows, "var")["overnight"] == approx(1e9 / 365 * move, rel=0.005)


def test_the_technical_documents_rule_for_short_flows_is_a_choice(tmp_path):
    firm = Small(tmp_path)
    firm.write(
        "rates/own.csv", MARKET["gov"].select("date", pl.col("1M").alias("USD.R030")).write_csv()
    )
    firm.write(
        "positions/book.csv", "id,book,type,currency,notional,maturity\n1,a,cashflow,USD,1e6,1D\n"
    )
    firm.edit("varflow.toml", "[var]", '[var]\nshort_flows = "whole"')
    compute(firm, DAYS[-1])
    assert firm.sql("select amount from exposures where book = 'a'") == [(approx(1e6, rel=1e-3),)]
    assert firm.sql("select distinct kind from risks_not_in_var") == [("map",)]


def test_shocks_reach_spreads_and_volatilities_in_every_form(risk_of):
    text = f"""\
id,book,type,currency,notional,maturity,rate,price,spread,expiry,option,strike,volatility
1,price,bond,USD,1e8,3650D,0,50,,,,,
2,number,bond,USD,1e8,3650D,0,,300,,,,
3,series,bond,USD,1e8,3650D,0,50,CORP.SPREAD,,,,
4,noise,bond,USD,1e8,3650D,0,{100 * math.exp(-last("gov", "10Y") / 10 - 0.01)},,,,,
5,vol/number,equity_option,USD,-1e8,,,,,6M,call,3000,{last("prices", "VIX")}
6,vol/series,equity_option,USD,-1e8,,,,,6M,call,3000,VIX
"""
    risk = risk_of(text)
    pnl = by_book(risk.stress(shocks={"spread": "+200bp", "volatility": "+10 points"}), "pnl")
    assert pnl["price"] == approx(5e7 * math.expm1(-0.2)) == pnl["series"]
    assert pnl["number"] == approx(
        1e8 * math.exp(-last("gov", "10Y") / 10 - 0.3) * math.expm1(-0.2)
    )
    assert pnl["noise"] == 0
    assert pnl["vol/number"] == approx(pnl["vol/series"]) and pnl["vol/number"] < -2e6

    pnl = by_book(risk.stress(shocks={"spread": "+50%", "USD.volatility": "-20%"}), "pnl")
    assert pnl["number"] == approx(
        1e8 * math.exp(-last("gov", "10Y") / 10 - 0.3) * math.expm1(-0.15)
    )
    assert pnl["vol/number"] == approx(pnl["vol/series"]) and pnl["vol/number"] > 1e6

    notes = by_book(risk.stress(shocks={"spread": "+3 sigma"}), "note")
    assert "held still" in notes["number"] and notes["series"] is None


def test_a_conversion_has_no_risk_over_ten_days(risk_of):
    text = """\
id,book,type,currency,notional,quantity,underlying,maturity,option,strike,volatility,curve
1,a,equity_option,USD,,-200000,USD.SE,6M,call,2800,15,gov
2,a,equity_option,USD,,200000,USD.SE,6M,put,2800,15,gov
3,a,equity,USD,,200000,USD.SE,,,,,
4,a,cashflow,USD,-560000000,,,6M,,,,gov
"""
    rows = risk_of(text, horizon=10).var()
    assert rows.height == 12 and not rows["var"].to_numpy().any()


@pytest.mark.parametrize("method", ["parametric", "historical", "filtered", "monte_carlo"])
def test_the_trades_of_a_hedged_book_have_no_components_and_no_shares(risk_of, method):
    text = "id,book,type,currency,notional,maturity,rate\n" + "".join(
        f"{name},a,bond,USD,{size},2033-05-15,3.1\n"
        for name, size in zip("abc", (3e7, -1e7, -2e7), strict=True)
    )
    rows = risk_of(text, method=method).contributions(by="trade")
    assert rows["component"].to_list() == [0, 0, 0] and rows["share"].is_null().all()
    assert (rows["standalone"] > 0).all()


def test_a_replay_of_a_price_below_zero_is_a_total_loss_with_a_note(risk_of):
    risk = risk_of(
        "id,book,type,currency,notional,underlying\n"
        "1,oil,commodity,USD,1e6,WTI\n2,gold,commodity,USD,1e6,GLD\n3,index,equity,USD,1e6,\n"
    )
    rows, after = risk.stress(first=CRASH), DAYS[DAYS.index(CRASH) + 1]
    assert by_book(rows, "pnl")["oil"] == approx(-1e6)
    notes = by_book(rows, "note")
    assert "total loss" in notes["oil"] and "lack of quotes" in notes["gold"] and not notes["index"]
    assert "last price above zero" in by_book(risk.stress(first=after), "note")["oil"]
    assert by_book(risk.stress(first=CRASH, last=after), "note")["oil"] is None
    worst = risk.stress(worst=1, book="oil").row(0, named=True)
    assert (worst["from"], worst["pnl"], worst["note"]) == (CRASH, approx(-1e6), notes["oil"])


def black_put(spot, strike, years, volatility, rate):
    deviation, cdf = volatility * math.sqrt(years), NormalDist().cdf
    d1 = (math.log(spot / strike) + rate * years) / deviation + deviation / 2
    return strike * math.exp(-rate * years) * cdf(deviation - d1) - spot * cdf(-d1)


def test_a_sold_put_loses_what_it_does_at_the_indexs_own_filtered_move(risk_of):
    text = """id,book,type,currency,notional,expiry,option,strike,volatility,curve
1,index,equity,USD,1e8,,,,,
2,sold,equity_option,USD,-1e8,7D,put,2700,40,gov
3,bought,equity_option,USD,1e8,7D,call,3200,40,gov
"""
    risk = risk_of(text, method="filtered")
    var, terms = by_book(risk.var(), "var"), (7 / 365, 0.4, last("gov", "1M") / 100)
    fallen = black_put(1 - var["index"] / 1e8, 0.9, *terms) - black_put(1, 0.9, *terms)
    assert var["sold"] == approx(1e8 * fallen, rel=0.05)
    strike = 3200 / 3000
    premium = 1e8 * (black_put(1, strike, *terms) + 1 - strike * math.exp(-terms[0] * terms[2]))
    assert 0.5 * premium < var["bought"] <= premium
    for by in ("trade", "series"):
        assert risk.contributions(by=by)["component"].sum() == approx(var["firm"])


def test_credit_exposure_can_take_a_long_run_or_an_implied_volatility(tmp_path):
    firm = new_firm(tmp_path)
    firm.write(
        "future.csv",
        "id,book,type,currency,notional,maturity,counterparty\n1,a,index_future,USD,1e8,2Y,Bank\n",
    )

    def volatility(setting):
        """From the 95% point of a lognormal price, a year on."""
        firm.write(
            "varflow.toml", f"{SETTINGS}\n[credit]\npaths = 20000\nmonths = [12]\n{setting}\n"
        )
        profile = api.load(firm.folder, positions=firm.folder / "future.csv").credit(show="profile")
        forward = 1e8 * math.exp(2 * math.log1p(last("sofr", "2Y") / 100 * 365 / 360))
        growth, z = math.log1p(profile["maximum"][1] / forward), NormalDist().inv_cdf(0.95)
        return z - math.sqrt(z * z - 2 * growth)

    returns = np.diff(np.log(MARKET["prices"]["USD.SE"].to_numpy()))[-550:]
    assert volatility('dataset = "long_run"') == approx(
        math.sqrt(261 * np.mean(returns**2)), rel=0.1
    )
    assert volatility("volatilities = { USD.SE = 20 }") == approx(0.2, rel=0.04)
    assert volatility('volatilities = { "USD.SE" = "VIX" }') == approx(0.3, rel=0.04)
    assert volatility("") > 0.3
    with pytest.raises(api.InputError, match="no implied volatility"):
        volatility('volatilities = { "USD.SE" = "GLD.C00" }')


def test_a_book_fails_by_name_when_the_curve_in_its_role_has_stopped(tmp_path):
    firm = Small(tmp_path, settings=SETTINGS)
    for name, table in MARKET.items():
        table.head(-30 if name == "sofr" else len(DAYS)).write_csv(tmp_path / f"rates/{name}.csv")
    firm.write("positions/book.csv", POSITIONS.format(ten_years=4))
    compute(firm, DAYS[-1])
    failures = dict(firm.sql("select book, reason from book_failures"))
    assert "no USD SOFR curve" in failures["swaps"] and "linkers" not in failures


def test_overnight_rates_that_are_fractions_are_not_compounded(firm, tmp_path):
    slipped = Small(tmp_path, settings=SETTINGS)
    for name, table in MARKET.items():
        table = table.with_columns(pl.col("rate") / 100) if name == "overnight" else table
        table.write_csv(tmp_path / f"rates/{name}.csv")
    slipped.write("positions/book.csv", POSITIONS.format(ten_years=4))
    compute(slipped, DAYS[-1])
    value = f"select pv from valuations where book = 'notes' and date = '{DAYS[-1]}'"
    assert slipped.sql(value)[0][0] == approx(firm.sql(value)[0][0], rel=1e-3)
    assert "in percent" in slipped.sql("select message from warnings")[0][0]


@pytest.mark.parametrize(
    "scenario",
    [
        {"first": DAYS[-8], "last": DAYS[-1]},
        {"shocks": {"USD.SE": "-20%"}, "others": "conditional"},
        {"worst": 1},
    ],
)
def test_a_move_of_the_whole_market_says_which_books_hold_numbers_still(risk_of, scenario):
    text = """id,book,type,currency,notional,expiry,option,strike,volatility
1,number,equity_option,USD,-1e8,3M,put,2700,30
2,series,equity_option,USD,-1e8,3M,put,2700,VIX
"""
    notes = by_book(risk_of(text).stress(**scenario), "note")
    assert "numbers are held still" in notes["number"] and notes["series"] is None


def test_points_on_a_normal_volatility_are_explained(risk_of):
    text = """\
id,book,type,currency,notional,expiry,maturity,option,strike,volatility,volatility_type
1,rates,swaption,USD,-1e8,1Y,6Y,call,4,0.7,normal
2,shares,equity_option,USD,-1e8,3M,,put,2700,30,
"""
    notes = by_book(risk_of(text).stress(shocks={"volatility": "+10 points"}), "note")
    assert "100 bp" in notes["rates"] and notes["shares"] is None


def test_check_reads_a_file_onto_a_named_curve_as_a_run_would(firm, cli, tmp_path):
    (tmp_path / "new.csv").write_text(
        "date,1Y (%),5Y (%)\n2024-06-27,1.5,1.8\n2024-06-28,1.6,1.9\n"
    )
    given = "check", tmp_path / "new.csv", "--project", firm.folder, "--format", "csv", "--set"
    assert "SOFR.Z05" in cli(*given, 'curve="sofr"').out
    assert "190" in cli(*given, 'curve="BBB"').out
    assert "is not a curve" in cli(*given, 'curve="SORF"').err
