"""`varflow check` on other systems' exports: each suggestion is pasted, and the result read."""
# ruff: noqa: E501

import tomllib

import pytest

BROKER = """\
Positions for account Individual ...123 as of 06/28/2024

"Symbol","Description","Qty","Price","Market Value","Security Type"
"ACME","ACME CORP","1,200","$50.25","$60,300.00","Equity"
"WIDE","WIDE MARKET ETF","-100","$410.00","-$41,000.00","ETFs & Closed End Funds"
"Cash & Cash Investments","--","--","--","$2,500.50","Cash and Money Market"
"Account Total","--","--","--","$21,800.50","--"
"""
FUTURES_BROKER = """\
ClientAccountID,CurrencyPrimary,AssetClass,Symbol,Multiplier,Strike,Expiry,Put/Call,ReportDate,Quantity,MarkPrice,PositionValue,Side
U1,USD,STK,ACME,1,,,,20240628,300,50,15000,Long
U1,USD,FUT,IDXU4,50,,20240920,,20240628,-2,5500,-550000,Short
U1,USD,OPT,ACME 240920P45,100,45,20240920,P,20240628,3,1.2,360,Long
U1,USD,WAR,ACMEW,1,,,,20240628,10,2,20,Long
"""
FUND = """\
Fund Holdings as of,"Jun 28, 2024"

Name,Sector,Asset Class,Market Value,Weight (%),Par Value,ISIN,Price,Currency,Maturity,Coupon (%),Market Currency
SOME GILT,Treasury,Fixed Income,"12,500,000.00",60,"10,000,000.00",GB0000000001,99.10,USD,"Mar 7, 2030",4.375,GBP
SOME NOTE,Treasury,Fixed Income,"4,900,000.00",30,"5,000,000.00",US0000000002,98.00,USD,"May 15, 2031",4.0,USD
EUR CASH,Cash,Cash,"107,000.00",10,"100,000.00",-,100,USD,-,0,EUR
"""
CUSTODIAN = """\
Depot;WKN;Bezeichnung;Gattung;Währung;Bestand;Kurs;Kupon;Fälligkeit;Kurswert
4711;A1;Bund 2,3 2033;Anleihe;EUR;2.000.000;98,50;2,30;15.02.2033;1.970.000,00
4711;A2;Muster AG;Aktie;EUR;1.500;40,20;;;60.300,00
"""
SWAPS = """\
Deal No,Desk,Ccy,Notional (m),Pay/Rec,Fixed Rate,Effective Date,Tenor,Cpty
1,rates,USD,25,P,3.9,2024-01-15,5Y,Bank A
2,rates,EUR,10,R,2.6,2024-03-20,10Y,Bank B
"""
FORWARDS = """\
Ticket,Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,End Date
7,EUR,1000000,USD,1080000,2024-12-18
"""


@pytest.fixture
def followed(cli, tmp_path, monkeypatch):
    """The suggestion, and the positions that are read once it is pasted, by their ids."""
    monkeypatch.chdir(tmp_path)

    def follow(content, name="export.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        first = cli("check", name)
        assert first.status == 2 and "Paste them" in first.err
        (tmp_path / "varflow.toml").write_text(first.out, encoding="utf-8")
        second = cli("check", name, "--format", "json")
        assert second.status == 0, (first.out, second.err)
        assert "looks as if" not in second.err
        rows = ({key: x for key, x in row.items() if x is not None} for row in second.rows)
        return " ".join(first.out.replace("#", "").split()), {row["id"]: row for row in rows}

    return follow


def sizes(held):
    return {
        name: (row["type"], row.get("notional", row.get("quantity"))) for name, row in held.items()
    }


def test_a_retail_brokers_statement(followed):
    advice, held = followed(BROKER)
    assert sizes(held) == {
        "ACME": ("equity", 60300),
        "WIDE": ("equity", -41000),
        "Cash & Cash Investments": ("cash", 2500.5),
    }
    assert "taken to be in USD" in advice and "nothing dates the file" in advice


def test_a_futures_brokers_report_says_what_it_leaves_out(followed):
    advice, held = followed(FUTURES_BROKER)
    assert sizes(held) == {"ACME": ("equity", 15000), "IDXU4": ("index_future", -100)}
    assert (held["IDXU4"]["as_of"], held["IDXU4"]["book"]) == ("2024-06-28", "U1")
    assert '"OPT" are LEFT OUT, as no column gives their volatility' in advice
    assert '"WAR" are LEFT OUT' in advice


def test_a_funds_holdings_are_in_their_own_currencies(followed):
    _, held = followed(FUND, "holdings [june].csv")
    assert [(row["currency"], row["notional"], row["value_currency"]) for row in held.values()] == [
        ("GBP", 1e7, "USD"),
        ("USD", 5e6, "USD"),
        ("EUR", 1e5, "USD"),
    ]
    assert (held["GB0000000001"]["rate"], held["GB0000000001"]["price"]) == (4.375, 99.1)


def test_a_column_of_both_shares_and_face_amounts_gets_a_table_for_each(followed):
    advice, held = followed(CUSTODIAN)
    assert sizes(held) == {"A1": ("bond", 2e6), "A2": ("equity", pytest.approx(60300))}
    assert (advice.count("[[positions]]"), held["A1"]["maturity"]) == (2, "2033-02-15")


def test_a_swap_blotter_in_millions(followed):
    _, held = followed(SWAPS)
    assert sizes(held) == {"1": ("swap", -25e6), "2": ("swap", 1e7)}
    assert (held["2"]["maturity"], held["2"]["counterparty"]) == ("2034-03-20", "Bank B")


def test_forwards_by_what_is_bought_and_sold(followed):
    _, held = followed(FORWARDS)
    assert (held["7"]["notional"], held["7"]["notional2"]) == (1e6, -1.08e6)


def test_an_export_among_a_projects_plain_files_gets_a_suggestion_too(followed, tmp_path):
    (tmp_path / "varflow.toml").write_text('[[positions]]\npath = "*.csv"\n')
    assert len(followed(SWAPS)[1]) == 2


def test_a_heading_stays_text(followed):
    advice, held = followed('Symbol,Value,"a""\\\x1b[2J\n[var]"\nX,5,1\n')
    assert sizes(held) == {"X": ("equity", 5)} and "\x1b" not in advice


def test_a_file_that_reads_is_shown_with_what_more_could_be_mapped(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = "id,book,type,currency,notional"
    (tmp_path / "plain.csv").write_text(f"{header}\n1,a,cash,USD,5\n")
    assert "[[positions]]" not in cli("check", "plain.csv").err
    (tmp_path / "sided.csv").write_text(f"{header},L/S\n1,a,cash,USD,5,L\n2,a,cash,USD,5,S\n")
    done = cli("check", "sided.csv", "--format", "json")
    assert len(done.rows) == 2 and "changes the sign" in done.err
    [table] = tomllib.loads(done.err[done.err.index("[[positions]]") :])["positions"]
    assert table == {"path": "sided.csv", "columns": {"L/S": "side"}}


def test_prices_that_are_headed_pence(followed):
    _, held = followed("SEDOL,Holding,Price (p),Ccy\nB1,1000,250,GBP\n")
    assert sizes(held) == {"B1": ("equity", 2500)}


def test_values_in_the_currency_that_a_title_gives(followed):
    _, held = followed(
        "Base currency,USD\n\nISIN,Shares,Market Value,Currency\nJP1,100,640,JPY\nUS1,5,500,USD\n"
    )
    assert [row["value_currency"] for row in held.values()] == ["USD", "USD"]
