"""N-PORT filings, and columns that files may also have for their own ends."""

from collections import Counter
from datetime import date
from math import exp, expm1
from pathlib import Path

import pytest
from pytest import approx

from varflow.analysis.position_checks.terms import term_issues
from varflow.core.errors import InputError
from varflow.settings.sources import PositionsSource
from varflow.sources.positions.read import read_positions

FILINGS = Path(__file__).resolve().parents[4] / "shared" / "data" / "portfolio"


def read(content):
    content = content.encode() if isinstance(content, str) else content
    return read_positions(content, "f", PositionsSource(path="f"))


def kinds(reading):
    return dict(term_issues(reading.positions).select("id", "kind").rows())


def test_a_bonds_own_duration_column_changes_nothing():
    plain = read("id,book,type,currency,notional,maturity,rate\n1,a,bond,USD,5,5Y,4\n")
    more = read(
        "id,book,type,currency,notional,maturity,rate,Duration,Delta,Convexity (x),Durations\n"
        "1,a,bond,USD,5,5Y,4,4 yrs,high,3,4\n"
    )
    assert more.positions.equals(plain.positions) and kinds(more) == {}


def test_a_term_that_is_not_valued_is_doubted_and_one_that_is_valued_is_not():
    reading = read("""\
id,book,type,currency,notional,maturity,rate,call_date,volatility,index_ratio,option,strike,exercise
callable,a,bond,USD,1,9Y,4,2Y,0.9,,,,
no volatility,a,bond,USD,2,9Y,4,any time,,,,,
zeros,a,bond,USD,2,8Y,4,0,0.00,0,,,
as nominal,a,bond,USD,3,9Y,1,,,1.2,,,
TIPS,a,inflation_bond,USD,4,9Y,0.125,,,1.2,,,
no ratio,a,inflation_bond,USD,5,9Y,1,,,,,,
stock,a,equity_option,USD,6,1Y,,,20,,put,50,American
odd,a,equity_option,USD,8,1Y,,,20,,put,50,Bermudan
typo,a,equity_option,USD,9,1Y,,,20,,put,50,Amercan
""")
    assert kinds(reading) == {
        "no volatility": "callable",
        "as nominal": "inflation_linked",
        "no ratio": "inflation_linked",
        "odd": "other_product",
        "typo": "other_product",
    }


def test_an_american_fx_option_is_doubted_and_a_european_one_is_not():
    rows = "".join(
        f"{x},a,fx_option,EUR,1,USD,1Y,put,1.1,8,{x}\n" for x in ("American", "European", "A")
    )
    reading = read(
        "id,book,type,currency,notional,currency2,expiry,option,strike,volatility,exercise\n" + rows
    )
    assert kinds(reading) == {"American": "other_product", "A": "other_product"}


def holding(inside, value=1000, currency="<curCd>USD</curCd>", more=""):
    head = f"<title>T &amp; U</title>{currency}<valUSD>{value}</valUSD>"
    return f"<invstOrSec>\n{head}{more}{inside}</invstOrSec>\n"


def derivative(kind, inside, category="DIR", **more):
    terms = f'<derivativeInfo><any derivCat="{kind}">{inside}</any></derivativeInfo>'
    return holding(terms, more=f"<assetCat>{category}</assetCat>", **more)


def debt(category, kind="Fixed", balance=1000, **more):
    terms = f"<maturityDt>2033-03-15</maturityDt><couponKind>{kind}</couponKind>"
    terms += "<annualizedRt>4.125</annualizedRt>"
    own = f"<balance>{balance}</balance><units>PA</units><assetCat>{category}</assetCat>"
    return holding(f"<debtSec>{terms}</debtSec>", more=own, **more)


def filing(*holdings):
    return (
        '\n<?xml version="1.0" encoding="UTF-8"?><edgarSubmission xmlns="http://www.sec.gov/edgar/nport">'
        "<formData><genInfo><seriesName>Long/Short</seriesName><repPdDate>2023-03-31</repPdDate>"
        f"</genInfo><invstOrSecs>\n{''.join(holdings)}</invstOrSecs></formData></edgarSubmission>"
    )


IN_EUROS = '<currencyConditional curCd="EUR" exchangeRt="0.9"/>'
FUND = filing(
    debt("DBT", value=1050, currency=IN_EUROS),
    debt("ABS-MBS"),
    derivative(
        "SWP",
        '<fixedPmntDesc fixedRt="1" curCd="USD"/><terminationDt>2028-06-20</terminationDt>'
        "<notionalAmt>3600000</notionalAmt>",
        "DCR",
        value=34_800,
    ),
    derivative(
        "FUT",
        "<payOffProf>Short</payOffProf><notionalAmt>1e6</notionalAmt><indexName>Euro-Bobl</indexName>",
    ),
    derivative("WAR", "", "DE"),
    derivative("SWP", "<fixedRecDesc/>"),
)


def pool_duration(rate, years, prepaid, steps=20_000):
    balance, times, total = 1.0, 0.0, 0.0
    for gone in (years * step / steps for step in range(1, steps + 1)):
        left = expm1(-rate * (years - gone)) / expm1(-rate * years) * (1 - prepaid) ** gone
        paid = (balance * (1 + rate * years / steps) - left) * exp(-rate * gone)
        balance, times, total = left, times + gone * paid, total + paid
    return times / total


def test_a_filing_becomes_positions_that_say_what_was_assumed():
    reading = read(FUND)
    bond, pool, cds, future, warrant, broken = reading.positions.rows(named=True)
    assert (bond["book"], bond["as_of"], bond["line"]) == ("Long-Short", date(2023, 3, 31), 3)
    assert (bond["currency"], bond["rate"], bond["price"]) == ("EUR", 4.125, approx(94.5))
    assert (bond["id"], pool["id"]) == ("T & U", "T & U #2")
    # Bought protection that is worth 1 point, less 12 days of premium.
    assert (cds["notional"], cds["price"]) == (-3.6e6, approx(99))
    assert (future["pv01"], future["maturity_tenor"]) == (approx(420), "5Y")
    assert pool["duration"] == approx(pool_duration(0.04125, 3637 / 365, 0.2), rel=1e-3)
    said = dict(term_issues(reading.positions).select("line", "detail").rows())
    assert len(said) == 6 and reading.notes == []
    assert "its risk is left out" in said[warrant["line"]]
    assert "no usable notionalAmt" in said[broken["line"]]


@pytest.mark.parametrize(
    "content",
    [
        FUND.encode("utf-16"),
        FUND.encode("utf-8-sig"),
        FUND.replace("\n", ""),
        FUND.replace("\n", "\r\n"),
    ],
)
def test_a_filing_that_was_saved_again_gives_the_same_positions(content):
    assert read(content).positions.drop("line").equals(read(FUND).positions.drop("line"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FUND[:-200], r"f, line \d+: the filing is cut short"),
        (FUND.replace("<valUSD>1050</valUSD>", ""), "f, line 3: the holding has no valUSD"),
        (FUND.replace("2023-03-31", ""), "no repPdDate"),
        ("<!DOCTYPE x>" + FUND, "DOCTYPE"),
    ],
)
def test_a_damaged_filing_is_refused_by_name(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.skipif(not FILINGS.is_dir(), reason="needs the funds' filings")
def test_every_holding_of_a_real_fund_is_read_with_its_stated_value():
    path = FILINGS / "goldman_sachs_bond_fund_2023-03-31.xml"
    positions, text = read(path.read_bytes()).positions, path.read_text()
    assert positions.height == text.count("<invstOrSec>") + 1 == 1686
    counts = Counter(positions["type"])
    assert [counts[x] for x in ("fx_forward", "fx_option", "swaption", "swap", "cds")] == [
        554,
        90,
        42,
        66,
        10,
    ]
    stated = (
        float(each.partition("<valUSD>")[2].partition("<")[0])
        for each in text.split("<invstOrSec>")[1:]
    )
    assert positions["market_value"].sum() == approx(sum(stated))
