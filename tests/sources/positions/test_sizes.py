"""Sides, multipliers, units and terms: each file must give what a plain one would."""

from datetime import date

import pytest
from sources.reading import positions, refusal, settings_in

TERMS = {
    "swap": {"maturity": "5Y", "rate": 4},
    "fra": {"start": "3M", "maturity": "6M", "rate": 4},
    "deposit": {"maturity": "6M", "rate": 4},
    "bond": {"maturity": "5Y", "rate": 4},
    "commodity_swap": {"maturity": "1Y", "underlying": "WTI"},
    "swaption": {"expiry": "1Y", "maturity": "5Y", "option": "payer", "rate": 4, "volatility": 20},
    "equity": {},
}


def sided(kind, *sides, heading="side", size=100, **settings):
    rows = "".join(f"T{n},{size},{side}\n" for n, side in enumerate(sides))
    constants = {"book": "a", "currency": "USD", "type": kind, **TERMS[kind]}
    return positions(f"id,notional,{heading}\n{rows}", constants=constants, **settings).positions


def column(content, name, **settings):
    constants = {"book": "a"} | settings.pop("constants", {})
    return positions(content, constants=constants, **settings).positions[name].to_list()


@pytest.mark.parametrize(
    ("kind", "positive", "negative"),
    [
        ("swap", "Receive,SELL,Rec,R,Receive fixed,Pay float", "Pay,buy,P,Payer,PAY FIXED"),
        ("fra", "receive,sell,short,lend", "pay,buy,long,borrow"),
        ("commodity_swap", "buy,long,pay", "sell,short,receive"),
        ("swaption", "Buy,Long,Bought", "Sell,Short,Written"),
        ("bond", "buy,long,receive,lend,BOT,Kauf,買", "sell,short,pay,borrow,SLD,Sell short,売"),
    ],
)
def test_each_type_reads_its_own_sides(kind, positive, negative):
    plus, minus = positive.split(","), negative.split(",")
    assert sided(kind, *plus, *minus)["notional"].to_list() == [100] * len(plus) + [-100] * len(
        minus
    )


@pytest.mark.parametrize(
    ("kind", "heading", "sides", "sizes"),
    [
        ("swap", "Pay/Receive", "PR", [-100, 100]),
        ("swap", "Direction", "BS", [-100, 100]),
        ("equity", "Long/Short", "LS", [100, -100]),
        ("deposit", "Side", "LB", [100, -100]),
        ("deposit", "Lend/Borrow", "B", [-100]),
        ("fra", "Side", "LS", [-100, 100]),
        ("fra", "Side", "LB", [100, -100]),
        ("equity", "Side", "+-", [100, -100]),
    ],
)
def test_a_letter_is_settled_by_its_heading_and_its_fellows(kind, heading, sides, sizes):
    assert sided(kind, *sides, heading=heading)["notional"].to_list() == sizes


@pytest.mark.parametrize(
    ("kind", "sides", "sizes"),
    [
        ("swap", ["Long", "Short"], [100, -100]),
        ("swap", ["L", "S"], [100, -100]),
        ("swaption", ["Pay"], [-100]),
        ("fra", ["L"], [100]),
        ("bond", ["Geld"], [100]),
        ("bond", ["Köp", "Sälj"], [100, -100]),
    ],
)
def test_any_other_pairing_is_refused_with_a_translation_that_works(kind, sides, sizes):
    message = refusal(lambda _: sided(kind, *sides), "")
    assert "line 2 (id T0)" in message
    cured = sided(kind, *sides, **settings_in(message.splitlines()[0]))
    assert cured["notional"].to_list() == sizes


def test_a_negative_size_stays_negative_or_is_refused():
    assert sided("bond", "sell", "", size=-5)["notional"].to_list() == [-5, -5]
    message = refusal(lambda _: sided("bond", "buy", size=-5), "")
    assert sided("bond", "buy", size=-5, **settings_in(message))["notional"].to_list() == [-5]


def test_a_side_signs_the_first_of_two_notionals():
    content = (
        "id,type,currency,notional,currency2,notional2,maturity,Buy/Sell\n"
        "1,fx_forward,EUR,100,USD,110,6M,Buy\n2,fx_forward,EUR,100,USD,110,6M,Sell\n"
    )
    assert (column(content, "notional"), column(content, "notional2")) == ([100, -100], [-110, 110])


@pytest.mark.parametrize("short_value", [60, -60])
def test_a_short_holdings_value_is_negative(short_value):
    content = (
        f"id,type,currency,market value,side\n1,equity,USD,40,L\n2,equity,USD,{short_value},S\n"
    )
    assert column(content, "notional") == column(content, "market_value") == [40, -60]


FUTURE = "id,type,currency,quantity,Multiplier,expiry,Side\nF,index_future,USD,10,50,3M,Short\n"


def test_a_multiplier_counts_units_for_each_of_the_quantity():
    assert column(FUTURE, "quantity") == [-500]
    assert "not above zero" in refusal(
        positions, FUTURE.replace(",50,", ",0,"), constants={"book": "a"}
    )


def test_a_source_that_cured_the_file_itself_is_not_cured_twice():
    cured = {"scale": {"quantity": -50}}
    assert column(FUTURE, "quantity", **cured) == [-500]
    [doubts] = column(FUTURE, "doubts", **cured)
    assert '"Multiplier" is not used' in doubts and '"Side" is not used' in doubts
    named = {"columns": {"Multiplier": "multiplier", "Side": "side"}, "scale": {"quantity": 2}}
    assert (column(FUTURE, "quantity", **named), column(FUTURE, "doubts", **named)) == (
        [-1000],
        [None],
    )


def test_a_price_values_shares_that_have_no_series_of_their_own():
    content = (
        "id,type,currency,quantity,price,underlying,beta\n"
        "1,equity,USD,-40,25,,1.5\n2,equity,USD,40,25,USD.SE,\n3,equity,USD,40,25,ACME.EQ,\n"
    )
    assert column(content, "notional") == [-1000, 1000, None]
    assert column(content, "quantity") == [None, None, 40]


@pytest.mark.parametrize(("code", "main"), [("GBp", "GBP"), ("gbx", "GBP"), ("ZAc", "ZAR")])
def test_hundredths_of_a_currency_become_its_main_unit(code, main):
    content = (
        "id,type,currency,notional,quantity,price,maturity,rate\n"
        f"1,cash,{code},500,,,,\n2,equity,{code},,10,250,,\n3,bond,{code},900,,99,5Y,4\n"
        "4,cash,gbp,500,,,,\n"
    )
    assert column(content, "currency") == [main, main, main, "GBP"]
    assert column(content, "notional") == [5, 25, 9, 500]
    assert column(content, "price") == [None, 2.5, 99, None]
    assert column(content, "notional", scale={"notional": 0.01})[0] == 5


@pytest.mark.parametrize(
    ("kind", "written", "ticks"),
    [
        ("bond_future", "108'165", 16.5),
        ("bond_future", "108-162", 16.25),
        ("bond_future", "108’167", 16.75),
        ("bond_future", "108'16.5", 16.5),
        ("bond_future", "108'03", 3),
        ("bond", "108-16+", 16.5),
        ("bond", "108-166", 16.75),
        ("bond", "108-16 1/8", 16.125),
    ],
)
def test_a_price_in_32nds(kind, written, ticks):
    content = f"id;type;currency;notional;maturity;rate;price\n1;{kind};USD;1;9Y;4,5;{written}\n"
    future = {"expiry": "3M", "conversion_factor": 0.9} if kind == "bond_future" else {}
    assert column(content, "price", constants=future) == [108 + ticks / 32]


def test_an_apostrophe_marks_thousands_in_other_prices():
    header = "id,book,type,currency,notional,maturity,rate,price\n"
    assert column(header + "1,a,index_future,CHF,1,3M,,11'165\n", "price") == [11165]
    assert "no price in 32nds" in refusal(positions, header + "1,a,bond,USD,1,9Y,4,112'455\n")


@pytest.mark.parametrize("heading", ["Margin (%)", "Spread (%)", "spread_pct", "Spread in percent"])
def test_a_heading_gives_its_unit_unless_a_scale_does(heading):
    content = f"id,type,currency,notional,maturity,{heading}\n1,frn,USD,1,2Y,0.29\n"
    named = {} if heading.startswith("Margin") else {"columns": {heading: "margin"}}
    assert column(content, "margin", **named) == [29]
    assert column(content, "margin", scale={"margin": 100}, **named) == [pytest.approx(29)]


def test_a_rate_under_a_heading_in_basis_points():
    content = "id,type,currency,notional,maturity,Coupon (bp)\n1,bond,USD,1,2Y,425\n"
    assert column(content, "rate", columns={"Coupon (bp)": "rate"}) == [4.25]


def test_a_term_runs_from_the_start():
    content = "id,type,currency,notional,rate,start,term,maturity\n" + "".join(
        f"{n},swap,USD,1,4,{row}\n"
        for n, row in enumerate(
            ["2024-01-31,5,", "2023-08-31,18M,", "2Y,2.5,", "2024-01-31,Long,9Y"]
        )
    )
    assert column(content, "maturity") == [date(2029, 1, 31), date(2025, 2, 28), None, None]
    assert column(content, "maturity_tenor") == [None, None, "54M", "9Y"]
    message = refusal(positions, content.replace("2Y,2.5", ",2.5"), constants={"book": "a"})
    assert 'line 4 (id 2): term "2.5" counts from `start`' in message


@pytest.mark.parametrize(
    ("start", "written", "calendar", "meant"),
    [
        ("2024-03-18", "2029-03-19", "TARGET", "2029-03-18"),
        ("2024-03-18", "2029-03-19", "", "2029-03-18"),
        ("2024-05-01", "2029-05-02", "TARGET", "2029-05-01"),
        ("2024-09-30", "2029-09-28", "USD", "2029-09-30"),
        ("2024-03-18", "2029-03-20", "TARGET", "2029-03-20"),
    ],
)
def test_an_amortising_trade_rolls_on_its_anniversary(start, written, calendar, meant):
    content = (
        "id,type,currency,notional,rate,frequency,amortisation,start,maturity,calendar\n"
        f"1,swap,EUR,1,3,1,20,{start},{written},{calendar}\n"
    )
    assert column(content, "maturity") == [date.fromisoformat(meant)]


def test_columns_that_a_file_had_for_its_own_ends_refuse_nothing():
    content = (
        "id,type,currency,notional,Terms,Market Value (USD),market value\n1,cash,USD,5,net,5,#N/A\n"
    )
    reading = positions(content, constants={"book": "a"})
    assert reading.positions["notional"].to_list() == [5]
    assert '"#N/A" is not a number' in reading.notes[-1]
