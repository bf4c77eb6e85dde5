"""The invented firm's files. They are kept in the recording, so no test runs this.

``deliveries/N`` is what reaches the project before its Nth run, and ``desk`` is what the cases
name on the command line or in extra sources.
"""

import csv
import io
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

SETTINGS = """\
notice = "Invented data"

[[rates]]
path = "rates/fx/*.csv"

[[rates]]
path = "rates/usd-par.csv"
currency = "USD"
quote = "par"

[[rates]]
path = "rates/zeros.csv"

[[rates]]
path = "rates/prices"

[[positions]]
path = "positions/rates-*.csv"

[[positions]]
path = "positions/trading.csv"

[[positions]]
path = "positions/treasury.csv"

[[positions]]
path = "positions/options.csv"
as_of = "run"

[[pnl]]
path = "pnl/actual.csv"

[series."SPX.VOL"]
kind = "volatility"

[series."USD.BBB"]
kind = "spread"

[var]
methods = ["parametric", "historical", "filtered"]

[[stress]]
name = "Spring"
from = 2024-03-04
to = 2024-03-15

[[stress]]
name = "Crash"
shocks = { "USD.SE" = "-20%", "USD.rates" = "-50bp" }

[[stress]]
name = "Five sigma"
sigmas = 5

[[limits]]
limit = 5_000_000

[[limits]]
book = "equities"
limit = 20_000

[[limits]]
measure = "stress"
scenario = "Crash"
limit = 900_000
"""

RATES_BOOK = """\
id=B1 book=rates/usd type=bond currency=USD notional={size} maturity=2030-05-15 rate=4.25
id=B2 book=rates/usd type=bond currency=USD notional=2e6 start=2022-03-15 maturity=2029-03-15 \
rate=5.5 day_count=30/360 spread=USD.BBB price=98.4 calendar=USD
id=N1 book=rates/usd type=frn currency=USD notional=4e6 maturity=2027-08-15 frequency=4 \
fixing=5.1 margin=65 curve=gov projection_curve=swap
id=S1 book=rates/usd type=swap currency=USD notional=-6e6 start=2023-03-15 maturity=2028-03-15 \
rate=4.6 frequency2=4 day_count2=ACT/365 counterparty=Alder
id=S2 book=rates/usd type=swap currency=USD notional=3e6 start=2024-02-01 maturity=2027-02-01 \
rate=4.4 frequency=1 floating=overnight amortisation=10 counterparty=Alder
id=F1 book=rates/usd type=bond_future currency=USD notional=-2e6 expiry=2024-09-30 \
maturity=2031-02-28 rate=4.625 price=109.25 conversion_factor=0.9254
id=R1 book=rates/usd type=fra currency=USD notional=-1e7 start=6M maturity=12M rate=4.9
id=R2 book=rates/usd type=rate_future currency=USD notional=2.5e7 expiry=2024-12-18 price=95.15
id=N2 book=rates/usd type=structured_note currency=USD notional=1e6 maturity=1Y rate=4.5 \
frequency=1 leverage=5 index_years=2
id=B3 book=rates/eur type=bond currency=EUR notional=3e6 maturity=2026-11-20 rate=2.5 frequency=1
id=B4 book=rates/eur type=bond currency=EUR notional=1e6 maturity=2026-02-10 rate=3 \
trade_date=2024-06-25
"""
TRADING_BOOK = """\
id=X1 book=fx type=fx_forward currency=EUR notional=-5e6 currency2=USD notional2=5.45e6 \
maturity=2025-03-19 counterparty=Birch
id=X2 book=fx type=currency_swap currency=EUR notional=2e6 currency2=USD notional2=-2.18e6 \
start=2023-09-20 maturity=2026-09-20 rate=2.8 frequency2=4 fixing2=5.2 margin2=15 counterparty=Birch
id=X3 book=fx type=cash currency=JPY notional=2e8
id=E1 book=equities type=equity currency=EUR notional={size} beta=1.2
id=E2 book=equities type=equity currency=USD quantity=8000 underlying=ACME.EQ
id=E3 book=equities type=equity currency=USD quantity=4000 beta=ACME.EQ
id=E4 book=equities type=index_future currency=USD quantity=100 maturity=2024-09-20 price=5000 \
dividend_yield=1.4
id=G1 book=commodities type=commodity currency=USD quantity=3000 underlying=WTI
id=G2 book=commodities type=commodity_future currency=USD quantity=9000 underlying=WTI \
maturity=2024-08-20 price=79.1
id=G3 book=commodities type=commodity_swap currency=USD quantity=-1000 underlying=WTI \
maturity=2024-12-31 frequency=12 price=77.5 counterparty=Alder
"""
NO_RATE = "id=X9 book=fx type=cash currency=SEK notional=1e6\n"
TREASURY_BOOK = """\
id=C1 book=treasury type=cash currency=GBP notional=1.5e6
id=C2 book=treasury type=cashflow currency=EUR notional=-4e5 maturity=2025-03-31
id=C3 book=treasury type=cashflow currency=USD notional=7e5 maturity=2024-06-20
id=D1 book=treasury type=deposit currency=USD notional=5e6 start=2024-06-03 maturity=2024-12-03 \
rate=5.3
id=M1 book=treasury type=exposure currency=USD notional=1e6 underlying=EUR.Z02
"""
OPTIONS_BOOK = """\
id=O1 book=options type=fx_option currency=EUR notional={size} currency2=USD expiry=2024-12-16 \
option=put strike=1.07 volatility=7.5 counterparty=Birch
id=O2 book=options type=equity_option currency=USD quantity=-200 expiry=2024-12-20 option=call \
strike=5200 volatility=SPX.VOL dividend_yield=1.4
id=O3 book=options type=commodity_option currency=USD quantity=5000 underlying=WTI expiry=2M \
option=call strike=82 volatility=28
id=O4 book=options type=bond_option currency=USD notional=3e6 expiry=6M maturity=2030-05-15 \
rate=4.375 option=put strike=99 volatility=5 curve=gov
id=O5 book=options type=swaption currency=USD notional=5e6 expiry=1Y maturity=4Y option=payer \
strike=4.25 volatility=24
id=O6 book=options type=cap currency=USD notional=5e6 maturity=2Y frequency=4 strike=5 \
volatility=0.95 volatility_type=normal
id=O7 book=options type=floor currency=EUR notional=4e6 maturity=2Y strike=3 volatility=30
"""
PROPOSED = """\
id=P1 book=rates/usd type=bond currency=USD notional=-3e6 maturity=5Y rate=4
id=P2 book=fx type=fx_forward currency=EUR notional=1e6 currency2=USD strike=1.09 maturity=6M \
counterparty=Cedar
id=P3 book=equities type=equity currency=USD notional=-4e5
"""
IN_A_BASKET = """\
id=Q1 book=fund type=cash currency=XDR notional=1e6
id=Q2 book=fund type=exposure currency=USD notional=1e5 underlying=BP.LSE
"""
BENCHMARK = "id=I1 book=index type=equity currency=USD notional=1e6\n"

# Each series' last level, daily volatility, and the common factor that it follows.
PRICES = {
    "EUR.XS": (1.08, 0.005, 0),
    "GBP.XS": (1.27, 0.005, 0),
    "USDJPY": (155, -0.006, 0),
    "USD.SE": (5100, 0.01, 1),
    "EUR.SE": (4900, 0.011, 1),
    "ACME.EQ": (62, 0.018, 1),
    "SPX.VOL": (16, -0.03, 1),
    "USD.BBB": (130, -0.012, 1),
    "WTI.C00": (80, 0.018, 2),
    "WTI.C03": (78, 0.015, 2),
    "COP.N01": (4.4, 0.014, 2),
    "COP.N02": (4.5, 0.013, 2),
    "COP.N03": (4.6, 0.012, 2),
    "BP.LSE": (4.8, 0.015, 1),
    "NEWCO.US": (30, 0.02, 1),
    "OLDCO.US": (12, 0.02, 1),
    "GAS.C00": (2.6, 0.02, 2),
}
PAR = {"1M": 5.3, "3M": 5.25, "6M": 5.15, "1Y": 4.95, "2Y": 4.6, "3Y": 4.45, "4Y": 4.35}
PAR |= {"5Y": 4.3, "7Y": 4.28}
ZEROS = {"USD.S02": 4.8, "USD.S03": 4.65, "USD.S04": 4.55, "USD.S05": 4.5}
ZEROS |= {"EUR.R090": 3.7, "EUR.R180": 3.6, "EUR.R360": 3.4, "EUR.Z02": 2.9, "EUR.Z03": 2.75}
FX_FILE = ["EUR.XS", "GBP.XS", "USDJPY", "USD.SE"]
PRICES_FILE = ["EUR.SE", "ACME.EQ", "SPX.VOL", "USD.BBB", "WTI.C00", "WTI.C03"]
# A few series are longer than every default window; the rest are short, to keep the fixture small.
LONG_DAYS, SHORT_DAYS = 1030, 520


def june(day):
    return date(2024, 6, day)


def market():
    days = np.busday_offset("2024-06-27", np.arange(1 - LONG_DAYS, 1))
    generator = np.random.default_rng(1)
    common = generator.standard_t(6, (5, LONG_DAYS)) * 0.8
    common[1, days == np.datetime64("2024-06-21")] = -6

    def walk(factor, share):
        own = generator.standard_normal(LONG_DAYS)
        path = np.cumsum(share * common[factor] + np.sqrt(1 - share**2) * own)
        return path - path[-1]

    columns = {
        name: pl.Series(level * np.exp(sigma * walk(factor, 0.75))).round_sig_figs(5)
        for name, (level, sigma, factor) in PRICES.items()
    }
    for name, level in (PAR | ZEROS).items():
        columns[name] = (level + 0.03 * walk(4 if name[:3] == "EUR" else 3, 0.97)).round(3)
    day = pl.col("date")
    return pl.DataFrame({"date": days, **columns}).with_columns(
        pl.when(~day.is_between(june(4), june(7))).then("ACME.EQ"),
        pl.when(~day.is_between(june(11), june(12))).then("BP.LSE"),
        pl.when(day >= june(3)).then("NEWCO.US"),
        pl.when(day <= june(17)).then("OLDCO.US"),
        pl.col("WTI.C00") * pl.when(day == date(2023, 11, 7)).then(1.25).otherwise(1),
    )


def positions(*books):
    rows = [
        dict(pair.split("=") for pair in f"{line} {extra}".split())
        for text, extra in books
        for line in text.splitlines()
    ]
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def deliveries(quotes):
    short = quotes.tail(SHORT_DAYS)

    def between(table, first, last):
        return table.filter(pl.col("date").is_between(first, june(last)))

    def prices(first, last):
        wide = between(short, first, last).select("date", *PRICES_FILE)
        return wide.unpivot(index="date", variable_name="series").drop_nulls()

    def rolling(first, last):
        return between(quotes, june(first), last).select("date", *FX_FILE)

    def growing(last):
        days = between(quotes, june(18), last)["date"]
        books = ["rates", "fx", "equities", "commodities", "treasury", "options"]
        pnl = pl.DataFrame({"date": days}).join(pl.DataFrame({"book": books}), how="cross")
        amounts = np.random.default_rng(2).normal(0, 30_000, pnl.height).round(2)
        return {
            "rates/usd-par.csv": between(short, date.min, last).select("date", *PAR),
            "rates/zeros.csv": between(short, date.min, last).select("date", *ZEROS),
            "pnl/actual.csv": pnl.sort("date", "book").with_columns(pnl=amounts),
        }

    def trading(first_size):
        return positions(
            (TRADING_BOOK.format(size=first_size), "as_of=2024-06-17"),
            (TRADING_BOOK.format(size=1.5e6) + NO_RATE, "as_of=2024-06-19"),
            (TRADING_BOOK.format(size=1.6e6), "as_of=2024-06-20"),
        )

    slip = pl.col("EUR.XS") + pl.when(pl.col("date") == june(24)).then(0.01).otherwise(0)
    yield growing(21) | {
        "varflow.toml": SETTINGS,
        "rates/fx/history.csv": between(quotes, date.min, 21).select("date", *FX_FILE),
        "rates/prices/history.csv": prices(date.min, 21),
        "positions/rates-2024-06-03.csv": positions((RATES_BOOK.format(size=1e7), "")),
        "positions/trading.csv": trading(1.4e6),
        "positions/treasury.csv": positions((TREASURY_BOOK, "")),
        "positions/options.csv": positions((OPTIONS_BOOK.format(size=3e6), "")),
    }
    yield growing(24) | {
        "rates/fx/latest.csv": rolling(20, 24).with_columns(slip.round(4)),
        "rates/prices/monday.csv": prices(june(24), 24),
    }
    yield growing(26) | {
        "rates/fx/latest.csv": rolling(24, 26),
        "rates/prices/wednesday.csv": prices(june(25), 26),
        "positions/rates-2024-06-25.csv": positions((RATES_BOOK.format(size=1.2e7), "")),
        "positions/trading.csv": trading(1.45e6),
        "positions/options.csv": positions((OPTIONS_BOOK.format(size=4e6), "")),
    }
    yield growing(27) | {
        "rates/fx/latest.csv": rolling(25, 27),
        "rates/prices/thursday.csv": prices(june(27), 27),
        "positions/options.csv": positions((OPTIONS_BOOK.format(size=4.5e6), "")),
    }


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def anyones_var():
    generator = np.random.default_rng(3)
    sigma = 1000 * np.exp(np.cumsum(generator.normal(0, 0.03, 270)))
    pnl = sigma * generator.standard_t(5, 270) * 0.9
    return pl.DataFrame(
        {
            "date": np.busday_offset("2023-01-02", np.arange(270)),
            "var": (2.33 * sigma).round(2),
            "es": (2.67 * sigma).round(2),
            "pnl": pnl.round(2),
            "actual_pnl": (pnl + generator.normal(0, 200, 270)).round(2),
            "risk_pnl": (pnl + generator.normal(0, 300, 270)).round(2),
        }
    )


def desk(quotes):
    recent = quotes.filter(pl.col("date") <= june(26)).tail(130)
    to_18_june = recent.filter(pl.col("date") <= june(18))
    in_june = recent.filter(pl.col("date") >= june(3))

    def both_sheets(header, one, other):
        return workbook(Old=[header, one], New=[header, other])

    return {
        "proposed.csv": positions((PROPOSED, "")),
        "index.csv": positions((BENCHMARK, "")),
        "unvalued.csv": positions((PROPOSED + NO_RATE, "")),
        "bad-row.csv": "id,book,type,currency,notional\nZ1,a,bond,USD,lots\n",
        "our-var.csv": anyones_var(),
        "their-var.csv": "Tag;var;pnl\n01/02/2024;1.500;-1.700\n02/02/2024;1.400;1.100\n",
        "fx.csv": recent.select("date", *FX_FILE),
        "stock.csv": recent.select("date", "ACME.EQ"),
        "to-18-june.csv": to_18_june.select("date", *FX_FILE),
        "stock-to-18-june.csv": to_18_june.select("date", "ACME.EQ"),
        "eur-zeros.csv": recent.select("date", pl.col(r"^EUR\.[RZ].*$")),
        "basket.csv": positions((IN_A_BASKET, "")),
        "more-prices.csv": recent.select("date", pl.col(r"^(COP|BP|NEWCO|OLDCO|GAS)\..*$")),
        "second-opinion.csv": in_june.select(
            "date", (pl.col("GBP.XS") * 1.02).round(4), (pl.col("EUR.Z02") + 0.06).round(3)
        ),
        "swap-par.csv": recent.select(
            "date", pl.col("EUR.Z02").alias("2Y"), pl.col("EUR.Z03").alias("3Y")
        ),
        "money.csv": recent.select("date", (pl.col("3M") / 100).round(5).alias("GBP.R090")),
        "ftse.csv": "Date;Close\n03/06/2024;8.262\n04/06/2024;8.232\n05/06/2024;8.246\n",
        "rates-cp850.csv": "date,Trésor\n2024-06-03,3141.5\n2024-06-04,3150\n".encode("cp850"),
        "rates.xlsx": both_sheets(["date", "CHF.XS"], ["2024-06-03", 1.1], ["2024-06-04", 1.12]),
        "export.csv": (
            "Ref;Class;Nominal;Due;Coupon;Desk\n"
            "K1;Fixed Income;1.500;03/04/2029;4;Trésor\n"
            "K2;Fixed Income;-2.250;05/06/2027;3;Trésor\n"
            "K3;Pending;9.000;05/06/2027;3;Trésor\n"
        ).encode("cp850"),
        "export.xlsx": both_sheets(
            ["id", "book", "type", "currency", "notional"],
            ["W1", "old", "cash", "EUR", 1000],
            ["W2", "new", "cash", "GBP", 2000],
        ),
        "ledger.csv": (
            "Day;Unit;Result;State\n"
            "03/06/2024;Trésor;1.500;final\n04/06/2024;RT;-2.250;final\n05/06/2024;RT;9.000;draft\n"
        ).encode("cp850"),
        "ledger.xlsx": both_sheets(["date", "pnl"], ["2024-06-03", 10], ["2024-06-04", -20]),
    }


def write_files(folder: Path):
    quotes = market()
    folders = {f"deliveries/{n}": files for n, files in enumerate(deliveries(quotes), 1)}
    for place, files in (folders | {"desk": desk(quotes)}).items():
        for name, content in files.items():
            path = folder / place / name
            path.parent.mkdir(parents=True, exist_ok=True)
            text = content.write_csv() if isinstance(content, pl.DataFrame) else content
            path.write_bytes(text.encode() if isinstance(text, str) else text)
