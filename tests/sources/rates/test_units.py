"""Figures and times come out in varflow's own units, or are doubted."""

import io
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from sources.rates.remedies import following, offered
from sources.reading import DAY, FX, PRICE, quotes, rates, read, refusal

from varflow.core.errors import InputError
from varflow.settings.file import parse_settings
from varflow.sources.rates.read import read_rates

SDMX = "FREQ;BASE_CUR;QUOTE_CUR;UNIT_MULT;TIME_PERIOD;OBS_VALUE\n"
YEN = f"B;JPY;NOK;2;{DAY};6.25\n"


def in_project(content, settings):
    source = parse_settings(f'[[rates]]\npath = "x"\n{settings}'.encode(), "varflow.toml").rates[0]
    return read_rates(content.encode(), "x", source)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (SDMX + YEN, {}),
        (SDMX + YEN, {"series": "JPY/NOK"}),
        (SDMX + YEN, {"columns": {"OBS_VALUE": "JPY/NOK"}}),
        (SDMX + YEN, {"series": "JPY/NOK", "scale": 0.01}),
        (SDMX + YEN.replace(";2;", ";Hundreds;"), {}),
        (f"date,nominal,value\n{DAY},100,6.25\n", {"series": "JPY/NOK"}),
        (f"date,series,units,rate\n{DAY},JPYNOK,100,6.25\n", {}),
        (f"date,100 JPY\n{DAY},6.25\n", {"series": "JPY/NOK"}),
        (f"date,JPY100\n{DAY},6.25\n", {"columns": {"JPY100": "JPY/NOK"}}),
        (f"date,Yen (per 100)\n{DAY},6.25\n", {"series": "JPY/NOK"}),
    ],
)
def test_a_rate_for_a_hundred_units_becomes_that_for_one(content, settings):
    assert read(content, **settings) == {"JPY.XS": (0.0625, "price", "NOK")}
    assert rates(content, **settings).notes == []


def test_each_row_has_its_own_multiplier():
    content = SDMX + YEN + f"B;USD;NOK;0;{DAY};10\n"
    assert read(content) == {"JPY.XS": (0.00625, *FX), "NOK.XS": (0.1, *FX)}
    assert "line 2" in refusal(rates, SDMX + YEN.replace(";2;", ";many;"))


def test_a_multiplier_of_anything_else_is_pointed_out():
    content = f"KEY,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nX.Y,3,{DAY},2\n"
    (note,) = rates(content).notes
    assert [rates(content, **each).notes for each in offered(note)] == [[], []]


@pytest.mark.parametrize(
    ("heading", "cell", "settings"),
    [
        ("BAMLH0A0HYM2", "2.87", ""),
        ("BAMLH0A0HYM2", "2.87", "scale = 100"),
        ("BAA10Y", "2.87", 'kind = "spread"'),
        ("OAS (%)", "2.87", 'kind = "spread"'),
        ("OAS", "2.87%", '[series."HY.OAS"]\nkind = "spread"'),
        ("OAS", "287 bp", '[series."HY.OAS"]\nkind = "spread"'),
        ("OAS", "287", '[series."HY.OAS"]\nkind = "spread"'),
    ],
)
def test_a_spread_comes_out_in_basis_points(heading, cell, settings):
    reading = in_project(f"date,{heading}\n{DAY},{cell}\n", f'series = "HY.OAS"\n{settings}')
    assert reading.quotes["value"].to_list() == [pytest.approx(287, rel=1e-15)]
    assert reading.notes == []


def test_a_bond_indexs_yield_is_no_spread():
    assert read(f"DATE,BAMLH0A0HYM2EY\n{DAY},7.7\n", series="HY.YLD") == {"HY.YLD": (7.7, *PRICE)}


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (f"date,HY.OAS\n{DAY},2.87\n", {"kind": "spread"}),
        (f"date,USD.Z02,USD.Z10\n{DAY},0.047,0.0436\n", {}),
        ("date,2Y,10Y\n2020-08-04,0.0011,0.0052\n", {"currency": "USD"}),
        (
            "date,JPY.Z10\n" + "".join(f"2019-05-{n:02},{n % 3 / 1e4}\n" for n in range(1, 31)),
            {},
        ),
    ],
)
def test_figures_that_look_a_hundred_times_too_small_are_doubted(content, settings):
    (note,) = rates(content, **settings).notes
    scaled, kept = (rates(content, **settings | each) for each in offered(note))
    assert scaled.notes == kept.notes == []
    assert scaled.quotes["value"].to_list() == (kept.quotes["value"] * 100).to_list()


@pytest.mark.parametrize(
    "content",
    [
        "date,USD.R030,USD.Z02\n2021-05-03,0.02,0.16\n",
        "date,JPY.Z10\n" + "".join(f"2019-05-{n:02},{n % 3 / 100}\n" for n in range(1, 31)),
        f"date,JPY.R030,JPY.Z10\n{DAY},0.02,1.05\n",
    ],
)
def test_yields_that_really_were_near_zero_are_not_doubted(content):
    assert rates(content).notes == []


def midnights(zone, first):
    days = [day for n in range(14) if (day := first + timedelta(n)).weekday() < 5]
    return days, [
        datetime(*day.timetuple()[:3], tzinfo=ZoneInfo(zone)).astimezone(UTC) for day in days
    ]


@pytest.mark.parametrize("first", [date(2024, 3, 25), date(2024, 7, 1)])
@pytest.mark.parametrize(
    "zone", ["Europe/Paris", "Europe/London", "Asia/Tokyo", "Asia/Kolkata", "Australia/Sydney"]
)
def test_midnights_in_utc_are_asked_about_and_then_land_on_their_own_days(zone, first):
    days, stamps = midnights(zone, first)
    parquet = io.BytesIO()
    pl.DataFrame({"date": stamps, "EUR.SE": 1.5}).write_parquet(parquet)
    texts = [
        "date,EUR.SE\n" + "".join(f"{stamp:{form}},1.5\n" for stamp in stamps)
        for form in ("%F %T+00:00", "%FT%T.000Z", "%F %H:%M")
    ]
    for content in (*texts, parquet.getvalue()):
        assert rates(content, **following(content)).quotes["date"].to_list() == days
    as_written = rates(texts[0], timezone="UTC").quotes["date"].to_list()
    assert as_written == [stamp.date() for stamp in stamps]


@pytest.mark.parametrize(
    "stamp", ["2024-06-27 20:00:00+00:00", "2024-06-27 00:00:00+09:00", "2024-06-27 16:00"]
)
def test_a_close_or_a_local_midnight_keeps_its_date(stamp):
    content = f"date,USD.SE\n{stamp},1\n"
    assert (quotes(content), rates(content).notes) == ({("2024-06-27", "USD.SE"): 1}, [])


def test_one_stamp_that_may_be_tokyos_midnight_is_doubted():
    content = "date,JPY.SE\n2024-06-27T15:00:00Z,1\n"
    assert quotes(content, **offered(rates(content).notes[0])[0]) == {(DAY, "JPY.SE"): 1}


STOCKS = {
    "wide": f"date,BT.A.L,LOW,DAY,KEY\n{DAY},140.25,200,300,400\n",
    "unheaded dates": f",BT.A.L,LOW,DAY,KEY\n{DAY},140.25,200,300,400\n",
    "long": "date,name,open,close\n"
    + "".join(
        f"{DAY},{row}\n" for row in ("bt.a.l,1,140.25p", "LOW,1,200", "DAY,1,300", "KEY,1,400")
    ),
    "yfinance": (
        "Price,Adj Close,Close,Close,Close,Close,Low\nTicker,LOW,BT.A.L,LOW,DAY,KEY,LOW\n"
        f"Date,,,,,,\n{DAY},1,140.25,200,300,400,1\n"
    ),
}


@pytest.mark.parametrize("content", STOCKS.values(), ids=STOCKS)
@pytest.mark.parametrize("pence", ["GBp", "gbx"])
def test_prices_in_pence_are_read_in_pounds_under_their_tickers(content, pence):
    pounds = {"BT.A.L": 1.4025, "LOW": 2, "DAY": 3, "KEY": 4}
    expected = {name: (value, "equity", "GBP") for name, value in pounds.items()}
    assert read(content, kind="equity", currency=pence) == expected
    assert rates(content, kind="equity", currency=pence).notes == []


@pytest.mark.parametrize(
    "ticker",
    ["AMD", "BRK-B", "BRK/B", "7203.T", "0700", "^VIX", "GC=F", "M&M.NS", "BT/A LN EQUITY", "3M"],
)
def test_a_ticker_is_read_as_it_is_spelt(ticker):
    content = f"date,{ticker},KO\n{DAY},150,60\n"
    assert read(content, kind="equity")[ticker] == (150, "equity", "USD")
    assert rates(content, kind="equity").notes == []


def test_known_series_and_prices_in_other_currencies_are_not_divided():
    content = f"date,BP.L,IHG.L,GBP.SE,GBPUSD\n{DAY},475,105,8164,1.26\n"
    settings = 'kind = "equity"\ncurrency = "GBp"\n[series.IHG.L]\ncurrency = "USD"'
    values = dict(in_project(content, settings).quotes["series", "value"].rows())
    assert values == {"BP.L": 4.75, "IHG.L": 105, "GBP.SE": 8164, "GBP.XS": 1.26}


def test_a_column_of_currencies_is_obeyed():
    content = f"date,ticker,currency,close\n{DAY},BP.L,GBp,475\n{DAY},SAP.DE,EUR,190\n"
    expected = {"BP.L": (4.75, "equity", "GBP"), "SAP.DE": (190, "equity", "EUR")}
    assert read(content, kind="equity") == expected
    mixed = content + "2024-06-27,BP.L,USD,6\n"
    assert "one known currency" in refusal(rates, mixed, kind="equity")


def test_pence_are_never_divided_twice_nor_left_undivided_in_silence():
    content = f"date,BP.L\n{DAY},475\n"
    with pytest.raises(InputError, match="Remove scale"):
        in_project(content, 'kind = "equity"\ncurrency = "GBp"\nscale = 0.01')
    with pytest.raises(InputError, match=r"under its \[\[rates"):
        in_project(content, '[series."BP.L"]\ncurrency = "GBp"')
    kind = offered(rates(content, currency="GBp").notes[0])[-1]
    assert read(content, currency="GBp", **kind) == {"BP.L": (4.75, "equity", "GBP")}


def test_a_share_that_seldom_trades_does_not_make_a_daily_file_monthly():
    days = [date(2024, 1, 1) + timedelta(n) for n in range(100)]
    rows = "".join(f"{day},1,{2 if day.day == 1 else 'suspended'}\n" for day in days)
    assert len(quotes("date,KO,TINY\n" + rows, kind="equity")) == 104
