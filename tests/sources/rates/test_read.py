"""Users' settings give the right series, direction and convention."""

from datetime import date, timedelta

import pytest
from sources.reading import DAY, FX, PAR, PRICE, ZERO, quotes, rates, read, refusal, workbook


@pytest.mark.parametrize(
    "content",
    [
        f"Date,Open,Close,Adj Close\n{DAY},1,18235.45,5\n2024-06-29,null,null,null\n",
        '"Datum","Zuletzt","Eröffn.","Vol."\n"28.06.2024","18.235,45","1,0","5,1M"\n',
        f"Data,Otwarcie,Zamkniecie\n{DAY},1,18235.45\n",
        "<TICKER>,<DATE>,<OPEN>,<CLOSE>\n^DAX,20240628,1,18235.45\n",
        'Date,Close/Last,Open\n06/28/2024,"$18,235.45",$1\n',
        f"{DAY},18235.45\n",
    ],
)
def test_price_file_gives_its_close_once_named(content):
    assert "series =" in refusal(rates, content)
    assert read(content, series="EUR.SE") == {"EUR.SE": (18235.45, *PRICE)}


@pytest.mark.parametrize(
    "header", ["date,EUR,GBP,JPY", "date,2Y,5Y,10Y", "Date,5 YR,7 YR,10 YR", "date,a,b,c"]
)
def test_columns_that_could_mean_anything_are_not_guessed(header):
    assert "columns = {" in refusal(rates, f"{header}\n{DAY},1,2,3\n")


def test_settings_name_columns_and_conventions():
    content = f"when,three months,ecb_2y,yen\n{DAY},3.5,2.5,160\n"
    columns = {"When": "date", "Three Months": "EUR.R090", "yen": "usd/jpy"}
    assert read(content, columns=columns, quote="simple", day_count="ACT/365") == {
        "EUR.R090": (3.5, "simple", "ACT/365"),
        "JPY.XS": (0.00625, *FX),
    }
    swaps = read(content, currency="EUR", curve="swap", quote="par", compounding="annual", scale=2)
    assert swaps == {"EUR.S02": (5, "par", "annual")}
    assert 'Did you mean "ecb_2y"' in refusal(rates, content, columns={"ecb_2": "EUR.Z02"})


def test_naming_a_series_keeps_its_publishers_direction_and_convention():
    assert read(f"DATE,DEXSZUS\n{DAY},0.8\n", series="CHF.XS") == {"CHF.XS": (1.25, *FX)}
    renamed = read(f"DATE,DGS10\n{DAY},4\n", columns={"DGS10": "USD.S10"})
    assert renamed == {"USD.S10": (4, *PAR)}


def test_series_picks_one_of_several_and_keeps_its_dollar_leg():
    content = "Date, USD, JPY, CYP, \n28 June 2024, 1.25, 200, N/A, \n"
    assert read(content, series="JPY.XS") == {"JPY.XS": (0.00625, *FX)}
    assert "not among them" in refusal(rates, content, series="GBP.SE")


def test_settings_can_show_that_a_file_only_looks_like_a_publishers():
    curve = f"Date,3 Mo,10 Yr\n{DAY},3.5,2.5\n"
    assert read(curve, columns={"10 Yr": "EUR.Z10"}) == {"EUR.Z10": (2.5, *ZERO)}
    assert read(curve, currency="EUR")["EUR.R090"] == (3.5, *ZERO)
    assert read(curve, currency="USD")["USD.R090"] == (3.5, *PAR)
    by_currency = f"date,USD,JPY\n{DAY},4.4,1.1\n"
    assert read(by_currency, columns={"USD": "USD.Z10"}) == {"USD.Z10": (4.4, *ZERO)}


def test_text_that_only_looks_like_a_series_does_not_pick_the_column():
    content = f"Saved as,ftse.csv\nDate,Open,Close,Adj.Close\n{DAY},1,2,3\n"
    assert read(content, series="GBP.SE") == {"GBP.SE": (2, *PRICE)}


def test_a_yield_is_not_taken_for_an_index():
    assert "holds USD.Z10" in refusal(rates, f"DATE,DGS10\n{DAY},4\n", series="GBP.SE")


def test_an_exchange_rate_that_must_be_upside_down_is_pointed_out():
    assert '"USD/JPY"' in rates(f"Date,Close\n{DAY},160\n", series="JPY.XS").notes[0]


def test_a_column_that_is_left_out_is_named():
    assert '"EURXS"' in rates(f"date,USD.SE,EURXS\n{DAY},1,2\n").notes[0]


def test_a_price_at_or_below_zero_is_kept():
    content = "date,WTI.C00,USDJPY\n2020-04-20,-36.98,0\n"
    assert list(quotes(content).values()) == [0, -36.98]


def test_two_values_for_one_date_are_refused():
    message = refusal(rates, f"date,series,value\n{DAY},USD.SE,1\n{DAY},usd.se,2\n")
    assert f"line 3: USD.SE has two different values for {DAY}: 2 here, and 1 on line 2" in message
    sheets = {name: [["date", "USD.SE"], [DAY, value]] for name, value in (("a", 1), ("b", 2))}
    assert "two different values" in refusal(rates, workbook(sheets))
    assert list(quotes(workbook(sheets), sheet="B").values()) == [2]


@pytest.mark.parametrize(
    ("days", "kind"),
    [
        (["2024-01", "2024-02"], "monthly"),
        (["Jan 2024", "Feb 2024"], "monthly"),
        (["2024-01-01", "2024-02-01", "2024-03-01"], "monthly"),
        (["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30"], "monthly"),
        (["2024-03-31", "2024-06-30", "2024-09-30"], "quarterly"),
        ([date(2024, 1, 5) + timedelta(weeks=week) for week in range(6)], "weekly"),
    ],
)
def test_data_that_is_not_daily_is_refused(days, kind):
    message = refusal(rates, "date,USD.SE\n" + "".join(f"{day},1\n" for day in days))
    assert kind in message and "daily" in message


def test_a_few_scattered_corrections_are_not_taken_for_monthly_data():
    assert len(quotes("date,USD.SE\n2020-03-09,1\n2020-04-09,2\n2022-09-27,3\n")) == 3


@pytest.mark.parametrize("header", ["date,EUR.XS", "date,series,value", 'Date,"1 Mo"'])
def test_a_file_with_no_rows_says_so(header):
    reading = rates(header + "\n")
    assert reading.quotes.is_empty() and reading.notes == ["rates.csv holds no quotes."]
