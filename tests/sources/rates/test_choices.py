"""No column is picked from several, or dropped, in silence; and each remedy works."""

import io
import zipfile

import pytest
from sources.rates.remedies import following, offered, remedy_for
from sources.reading import DAY, FX, PRICE, quotes, rates, read, refusal, workbook

BEFORE = "2024-06-27"
# The second of two series is 20, and the first is the S&P 500 or a Treasury yield.
TWO_SERIES = {
    "long": f"Date,Close,Symbol\n{DAY},10,^GSPC\n{DAY},20,MSFT\n",
    "long, by an unknown key": f"Date,Issuer,Last\n{DAY},^GSPC,10\n{DAY},MSFT,20\n",
    "fields over tickers": (
        f"Price,Close,Close,Open,Open\nTicker,^GSPC,MSFT,^GSPC,MSFT\nDate,,,,\n{DAY},10,20,1,2\n"
    ),
    "tickers over fields": (
        f"Ticker,^GSPC,^GSPC,MSFT,MSFT\nPrice,Open,Close,Open,Close\nDate,,,,\n{DAY},1,10,2,20\n"
    ),
    "merged tickers": f",ORCL,,MSFT,\nDate,Open,Close,Open,Close\n{DAY},1,10,2,20\n",
    "a close and an adjusted one": f",ORCL,MSFT\nDate,Close,Adj Close\n{DAY},10,20\n",
    "joined names": f"Date,ORCL.Open,ORCL.Close,MSFT.Open,MSFT.Close\n{DAY},1,10,2,20\n",
    "beside a publisher's": f"observation_date,DGS10,MSFT\n{DAY},10,20\n",
    "beside an own series": f"date,USD.SE,MSFT\n{DAY},10,20\n",
}


@pytest.mark.parametrize("content", TWO_SERIES.values(), ids=TWO_SERIES)
def test_series_gives_the_one_meant_or_a_question(content):
    assert read(content, series="msft") == {"MSFT": (20, *PRICE)}
    assert '"MSFT"' in refusal(rates, content, series="MSFT.US")
    assert read(content, series="MSFT.US", columns={"MSFT": "MSFT.US"}) == {"MSFT.US": (20, *PRICE)}
    assert list(read(content, **following(content, series="MSFT.US"))) == ["MSFT.US"]


def test_columns_of_one_name_are_told_apart_by_number():
    content = f"Date,Close,Close\n{DAY},10,20\n"
    assert read(content, **following(content, series="GBP.SE")) == {"GBP.SE": (10, *PRICE)}
    assert read(content, columns={"column 3": "GBP.SE"}) == {"GBP.SE": (20, *PRICE)}


BLOCKS = {
    "headed": "Date,USD.SE,,Dates,JPY.SE\n2024-06-24,1,,2024-03-14,3\n2024-06-25,2,,,\n",
    "with no gap": "Date,USD.SE,Date,JPY.SE\n2024-06-24,1,2024-03-14,3\n2024-06-25,2,,\n",
    "numbered": "Date,USD.SE,Date.1,JPY.SE\n2024-06-24,1,2024-03-14,3\n2024-06-25,2,,\n",
    "unheaded dates": ",USD.SE,,JPY.SE\n2024-06-24,1,2024-03-14,3\n2024-06-25,2,,\n",
    "named on the left": "USD.SE,6/24/2024,1,,JPY.SE,3/14/2024,3\n,6/25/2024,2,,,,\n",
    "named above the dates": "USD.SE,,,JPY.SE,\n6/24/2024,1,,3/14/2024,3\n6/25/2024,2,,,\n",
    "named above the header": (
        "USD.SE,,,JPY.SE,\nDate,PX_LAST,,Date,PX_LAST\n6/24/2024,1,,3/14/2024,3\n6/25/2024,2,,,\n"
    ),
    "dates on the right": "USD.SE,Date,JPY.SE,Date\n1,2024-06-24,3,2024-03-14\n2,2024-06-25,,\n",
    "serial numbers": "Date,USD.SE,,Date,JPY.SE\n45467,1,,45365,3\n45468,2,,,\n",
}
ON_OWN_DATES = {
    ("2024-06-24", "USD.SE"): 1,
    ("2024-06-25", "USD.SE"): 2,
    ("2024-03-14", "JPY.SE"): 3,
}


@pytest.mark.parametrize("content", BLOCKS.values(), ids=BLOCKS)
def test_each_block_is_read_on_its_own_dates(content):
    assert quotes(content) == ON_OWN_DATES
    assert rates(content).notes == []
    cells = [line.split(",") for line in content.splitlines()]
    assert quotes(workbook({"Sheet1": cells})) == ON_OWN_DATES


@pytest.mark.parametrize("first", ["N/A", "３８５９６", ""])
@pytest.mark.parametrize("name", ["JPY.SE", "DAY"])
def test_prices_that_look_like_serial_dates_stay_prices(name, first):
    content = f"date,USD.SE,{name}\n2024-06-26,1,{first}\n{BEFORE},2,39341.54\n{DAY},3,39583\n"
    assert quotes(content, kind="equity")[DAY, name] == 39583
    assert "not a number" in refusal(rates, content.replace("39341.54", "#REF!"), kind="equity")


def test_a_second_date_that_may_start_a_block_is_asked_about():
    content = "Date,USD.SE,Fixed on,JPY.SE\n2024-06-24,1,2024-03-14,3\n2024-06-25,2,,\n"
    as_block, as_remark = offered(refusal(rates, content))
    assert quotes(content, **as_block) == ON_OWN_DATES
    assert quotes(content, **as_remark)["2024-06-24", "JPY.SE"] == 3


@pytest.mark.parametrize(
    "content",
    [
        f"Date,Expiry,Close\n{BEFORE},2024-09-20,1\n{DAY},2024-09-20,2\n",
        f"Date,Close,Settles,Volume\n{BEFORE},1,2024-07-01,5\n{DAY},2,2024-07-02,6\n",
        f"Date,Open,Volume,Close\n{BEFORE},5,20240301,1\n{DAY},5,45000,2\n",
    ],
)
def test_other_dates_and_numbers_like_them_start_no_block(content):
    assert quotes(content, series="USD.SE") == {(BEFORE, "USD.SE"): 1, (DAY, "USD.SE"): 2}


@pytest.mark.parametrize(
    ("header", "values", "dollars"),
    [
        ("AUD/USD,AUD/JPY,AUD/EUR", "0.5,100,0.4", {"AUD": 0.5, "JPY": 0.005, "EUR": 1.25}),
        ("GBPJPY,GBPCHF,GBPUSD", "200,1.25,1.5", {"GBP": 1.5, "JPY": 0.0075, "CHF": 1.2}),
        ("USDJPY,EURJPY", "160,200", {"JPY": 0.00625, "EUR": 1.25}),
        ("EURGBP,GBPUSD", "0.8,1.5", {"GBP": 1.5, "EUR": 1.2}),
        ("EURUSD,EURGBP", "1.2,0.8", {"GBP": 1.5, "EUR": 1.2}),
    ],
)
def test_each_cross_gives_the_currency_that_no_other_rate_does(header, values, dollars):
    content = f"date,{header}\n{DAY},{values}\n"
    expected = {f"{currency}.XS": (value, *FX) for currency, value in dollars.items()}
    pairs = zip(header.split(","), values.split(","), strict=True)
    long = "date,series,value\n" + "".join(f"{DAY},{name},{value}\n" for name, value in pairs)
    assert read(content) == read(long) == expected
    assert rates(content).notes == []
    for series in expected:
        assert read(content, series=series) == {series: expected[series]}


def test_crosses_with_no_dollar_rate_are_kept_in_their_common_currency():
    expected = {"JPY.XS": (0.005, "price", "GBP"), "CHF.XS": (0.8, "price", "GBP")}
    assert read(f"date,GBPJPY,GBPCHF\n{DAY},200,1.25\n") == expected
    assert read(f"date,GBPJPY\n{DAY},200\n", series="JPY.XS") == {"JPY.XS": expected["JPY.XS"]}


@pytest.mark.parametrize(
    "content",
    [
        f"date,USDGBP,GBPUSD\n{DAY},0.7886,1.2681\n",
        f"date,EURUSD,GBPUSD,EURGBP\n{DAY},1.07,1.2681,0.85\n",
    ],
)
def test_a_rate_that_is_given_twice_is_read_once_and_the_spare_is_named(content):
    (note,) = rates(content).notes
    assert read(content)["GBP.XS"] == (1.2681, *FX)
    assert rates(content, **offered(note)[0]).notes == []


@pytest.mark.parametrize(
    "content", [f"date,GBPUSD,USDGBP\n{DAY},1.25,0.7\n", f"date,1Y,12M\n{DAY},1.25,0.7\n"]
)
def test_two_columns_that_disagree_are_refused_until_one_is_ignored(content):
    assert list(quotes(content, **following(content, currency="EUR")).values()) == [1.25]


@pytest.mark.parametrize(
    ("content", "settings", "column"),
    [
        (f"date,1Y,18M,2Y\n{DAY},1,2,3\n", {"currency": "EUR", "curve": "swap"}, "18M"),
        (
            f"date,1Y,2.5Y,Long\n{DAY},1,2,\n",
            {"currency": "EUR", "columns": {"x": "ignore"}},
            "2.5Y",
        ),
        (f"date,gold,silver\n{DAY},1,2\n", {"columns": {"gold": "GLD.C00"}}, "silver"),
        (f"date,DGS10,T5YIE\n{DAY},1,2\n", {}, "T5YIE"),
        (f"date,AAPL,Nestlé\n{DAY},1,2\n", {"kind": "equity"}, "Nestlé"),
        (f"date,series,price,yield\n{DAY},X.Y,99,4\n", {}, "yield"),
    ],
)
def test_a_column_that_is_not_read_is_named_until_it_is_ignored(content, settings, column):
    (note,) = rates(content, **settings).notes
    assert f'"{column}"' in note
    columns = settings.get("columns", {}) | offered(note)[-1]["columns"]
    assert rates(content, **settings | {"columns": columns}).notes == []


def test_many_columns_are_ignored_at_once_and_the_fields_of_a_price_need_not_be():
    content, gold = f"date,gold,tin,lead\n{DAY},1,2,3\n", {"gold": "GLD.C00"}
    rest = offered(rates(content, columns=gold).notes[0])[-1]["columns"]
    assert rates(content, columns=gold | rest).notes == []
    assert rates(f"Date,Open,Close,Volume\n{DAY},1,2,3\n", columns={"Close": "X.Y"}).notes == []


def test_a_choice_between_columns_of_dates_or_values_is_said_and_can_be_changed():
    content = f"As of,Date,USD.SE\n2024-06-26,{BEFORE},1\n{BEFORE},{DAY},2\n"
    (note,) = rates(content).notes
    assert rates(content, **offered(note)[0]).notes == []
    content = f"date,series,price,yield\n{DAY},X.Y,99,4\n"
    assert read(content, **offered(rates(content).notes[0])[0]) == {"X.Y": (4, *PRICE)}


def test_a_sheet_of_contents_is_passed_over():
    contents = [
        ["Henry Hub Natural Gas Spot Price (Dollars per Million Btu)"],
        ["Released:", "7/1/2024"],
        ["Next release:", "7/18/2024"],
        ["Help:", "the desk"],
    ]
    data = [["Sourcekey", "RNGWHHD"], ["Date", "Spot"], [DAY, 2.4]]
    assert read(workbook({"Contents": contents, "Data 1": data})) == {"GAS.C00": (2.4, *PRICE)}


def test_a_bad_sheet_beside_a_good_one_offers_the_good_one():
    sheets = {
        "Months": [["date", "USD.SE"], ["2024-05", 1]],
        "Days": [["date", "USD.SE"], [DAY, 2]],
    }
    assert read(workbook(sheets), **following(workbook(sheets))) == {"USD.SE": (2, *PRICE)}


def test_files_of_an_archive_that_clash_are_chosen_by_name():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, value in (("gilts [new].xlsx", 1), ("curves/ois.xlsx", 2)):
            archive.writestr(name, workbook({"spot": [["date", "GBP.SE"], [DAY, value]]}))
    content = content.getvalue()
    assert read(content, **following(content)) == {"GBP.SE": (1, *PRICE)}
    assert read(content, member="OIS*") == {"GBP.SE": (2, *PRICE)}
    assert "holds no file" in refusal(rates, content, member="real.xlsx")


@pytest.mark.parametrize(
    ("content", "read_as"),
    [
        (
            f"From,{BEFORE},\n,SPX Index,UKX Index\n,Last Price,Last Price\n"
            f"Dates,PX_LAST,PX_LAST\n{DAY},1,2\n",
            {"USD.SE": (1, *PRICE), "GBP.SE": (2, *PRICE)},
        ),
        (
            f"date,2Y,5Y\n{DAY},1,2\n",
            {"EUR.Z02": (1, "zero", "continuous"), "EUR.Z05": (2, "zero", "continuous")},
        ),
        (
            f"date,KO,BRK-B\n{DAY},1,2\n",
            {"KO": (1, "equity", "USD"), "BRK-B": (2, "equity", "USD")},
        ),
        (f"date,SONIA rate,Note\n{DAY},5.2,\n", {"GBP.R001": (5.2, "simple", "ACT/365")}),
        (
            f"Day,Index,Rate,Deals,Footnote\n{DAY},€STR,3.6,400,\n",
            {"EUR.R001": (3.6, "simple", "ACT/360")},
        ),
        (f"date,CHF,SEK\n{DAY},0.8,10\n", {"CHF.XS": (1.25, *FX), "SEK.XS": (0.1, *FX)}),
    ],
)
def test_the_advice_for_an_unknown_file_fits_it_and_works(content, read_as):
    assert read(content, **following(content)) == read_as


def test_the_new_york_feds_overnight_rate_is_simple_on_360_days():
    header = "Effective Date,Rate Type,Rate (%),Volume ($Billions),Footnote ID\n"
    content = header + "06/28/2024,SOFR,5.4,1900,\n"
    expected = {"USD.R001": (5.4, "simple", "ACT/360")}
    for settings in ({}, {"series": "USD.R001"}, {"columns": {"Rate (%)": "USD.R001"}}):
        assert read(content, **settings) == expected
        assert rates(content, **settings).notes == []
    both = content + "06/28/2024,EFFR,5.33,80,\n"
    assert read(both) == expected
    assert '"EFFR"' in rates(both).notes[0]


def test_an_overnight_point_of_a_zero_curve_stays_a_zero():
    columns = {"on": "USD.R001", "1m": "USD.R030"}
    assert read(f"date,on,1m\n{DAY},5,5\n", columns=columns)["USD.R001"][1] == "zero"
    assert read(f"date,on\n{DAY},5\n", series="USD.R001", quote="zero")["USD.R001"][1] == "zero"


@pytest.mark.parametrize(
    "content",
    [
        '"Date,""USD.SE"",""Note"""\r\n"06/28/2024,""5,460.5"",""a"""\r\n',
        f'"Date;USD.SE"\n"{DAY};5460,5"\n',
        f"{DAY} USD.SE 5460.5\n",
        f"date USD.SE\n{DAY} 5460,5\n",
        "  Date          USD.SE\n  28 Jun 2024   5 460.5\n",
    ],
)
def test_lines_in_quotes_and_columns_between_spaces_are_read(content):
    assert read(content) == {"USD.SE": (5460.5, *PRICE)}


def test_a_blank_between_spaces_never_slides_the_next_cell_left():
    content = f"date USD.SE JPY.SE\n{BEFORE} 1 2\n{DAY} {{}} 3\n"
    assert "line 3" in refusal(rates, content.format(""))
    assert quotes(content.format("NA"))[DAY, "JPY.SE"] == 3


def test_a_close_with_no_owner_is_no_ticker():
    content = f"Date,Open,High,Low,Close\n{DAY},1,2,3,4\n"
    assert list(remedy_for(content, kind="equity")) == ["series"]
    assert read(content, kind="equity", series="KO") == {"KO": (4, "equity", "USD")}
