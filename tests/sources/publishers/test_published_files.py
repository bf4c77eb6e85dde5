"""Publishers' real files load unedited."""

import csv
from datetime import date

import polars as pl
import pytest
from sources.reading import positions, rates, refusal

from varflow.market.quotes import QUOTES

EURO_CURVE = {"columns": {"ecb_3m": "EUR.R090", "ecb_2y": "EUR.Z02"}}

# The file, its settings, and a date, series and value as printed in it.
FILES = [
    ("boc/valet_bond_yields_all.csv", {}, "2021-07-14", "CAD.Z10", 1.29),
    (
        "boe/GLC_Nominal_daily_2016_2024.xlsx",
        {},
        "2022-09-27",
        "GBP.Z10",
        pytest.approx(4.434, abs=5e-4),
    ),
    ("boe/boe_database_sonia.csv", {}, "2020-09-01", "GBP.R001", 0.0552),
    ("bundesbank/BBEX3.D.USD.EUR_de.csv", {}, "1999-01-04", "EUR.XS", 1.1789),
    ("cboe/vix_daily_iso.csv", {"series": "VIX.IV"}, "2026-07-23", "VIX.IV", 18.7),
    ("ecb/ecb_portal_yc_10y.csv", {}, "2004-09-06", "EUR.Z10", 4.20922),
    ("ecb/ecb_sdmx_csvdata_yc_1day.csv", {}, "2026-08-12", "EUR.R180", 2.4834093276),
    ("ecb/ecb_yc_spot_2019_2024_reshaped.csv", EURO_CURVE, "2024-12-30", "EUR.Z02", 2.0111511629),
    ("ecb/eurofxref-hist.zip", {}, "2026-11-23", "JPY.XS", 1.0939 / 174.01),
    ("ecb/eurofxref.csv", {}, "2026-11-23", "GBP.XS", 1.0939 / 0.83673),
    ("eia/Cushing_OK_WTI_Spot_Price_FOB.csv", {}, "2020-04-20", "WTI.C00", -36.98),
    ("eia/PET_PRI_FUT_S1_D.xls", {}, "2022-02-15", "WTI.N02", 90.21),
    ("eia/henryhub_daily_tidy.csv", {"series": "GAS.C00"}, "1997-01-07", "GAS.C00", 3.82),
    ("eia/wti_daily_tidy.csv", {"series": "WTI.C00"}, "2020-04-21", "WTI.C00", 8.91),
    ("fed/FRB_H10_1971_2018_excel.csv", {}, "2018-12-21", "GBP.XS", 1.2681),
    ("fed/FRB_H10_all_2021-04.csv", {}, "2021-04-16", "CNY.XS", 1 / 6.5203),
    ("fed/FRB_H15_1962_2024.csv", {}, "2020-03-09", "USD.Z10", 0.54),
    ("fred/DEXSZUS.csv", {}, "1971-01-04", "CHF.XS", 1 / 4.318),
    ("fred/DGS10.csv", {}, "2020-03-09", "USD.Z10", 0.54),
    ("fred/multi_DGS_1981_2024.csv", {}, "2020-03-09", "USD.Z10", 0.54),
    ("fred/old_DGS3MO.csv", {}, "1981-09-01", "USD.R090", 17.01),
    ("investing/sp500.csv", {"series": "USD.SE"}, "2020-03-09", "USD.SE", 2746.56),
    ("mof/jgbcm_all_sjis.csv", {}, "2020-03-09", "JPY.Z10", -0.141),
    ("mof/jgbcme_all.csv", {}, "2020-03-09", "JPY.Z10", -0.141),
    ("stooq/xauusd_d.csv", {"series": "GLD.C00"}, "1998-03-02", "GLD.C00", 299.7),
    ("ust/ust_par_1990_2022-03_native.csv", {}, "2020-03-09", "USD.Z10", 0.54),
    ("ust/ust_par_2000_native.csv", {}, "2000-01-03", "USD.R090", 5.48),
    ("ust/ust_par_2021_2025_iso.csv", {}, "2025-07-11", "USD.R045", 4.39),
    ("ust/ust_par_2026_iso.csv", {}, "2026-01-02", "USD.R045", 3.71),
    ("yahoo/old_GDAXI_1987_2022.csv", {"series": "EUR.SE"}, "2022-10-07", "EUR.SE", 12273),
    (
        "yahoo/yf3row_SPX_1927_2026.csv",
        {},
        "2020-03-09",
        "USD.SE",
        pytest.approx(2746.56, abs=1e-3),
    ),
    ("yahoo/yf_FTSE_1984_2026.csv", {"series": "GBP.SE"}, "1984-01-03", "GBP.SE", 997.5),
    ("yahoo/yf_N225_1965_2024.csv", {"series": "JPY.SE"}, "2024-08-05", "JPY.SE", 31458.419921875),
    (
        "yahoo/yf_STOXX50E_2007_2026.csv",
        {"series": "EUR.SE"},
        "2026-02-23",
        "EUR.SE",
        6113.919921875,
    ),
]

TREASURIES = {
    "columns": {
        "cusip": "id",
        "type": "book",
        "issue_date": "start",
        "maturity_date": "maturity",
        "coupon_pct": "rate",
        "face_usd_bn": "notional",
    },
    "constants": {"type": "bond", "currency": "USD", "as_of": date(2026, 5, 29)},
    "scale": {"notional": 1e9},
}
CORPORATE_BONDS = {
    "columns": {
        "CUSIP": "id",
        "Asset Class": "type",
        "Par Value": "notional",
        "Coupon (%)": "rate",
        "Accrual Date": "start",
    },
    "constants": {"book": "lqd", "day_count": "30/360"},
    "translate": {"type": {"Fixed Income": "bond"}},
    "leave_out": {"Asset Class": ["Cash", "Money Market"]},
}


@pytest.mark.parametrize(
    ("path", "settings", "day", "series", "value"), FILES, ids=[f[0] for f in FILES]
)
def test_file_gives_its_printed_value(shared_data, path, settings, day, series, value):
    quotes = rates((shared_data / path).read_bytes(), **settings).quotes
    assert quotes.schema == QUOTES
    assert quotes.equals(quotes.unique(["date", "series"]).sort("date", "series"))
    assert quotes.filter(date=date.fromisoformat(day), series=series)["value"].item() == value


def test_era_dates_agree_with_the_english_file(shared_data):
    english, japanese = (
        rates((shared_data / "mof" / name).read_bytes()).quotes
        for name in ("jgbcme_all.csv", "jgbcm_all_sjis.csv")
    )
    assert japanese.filter(pl.col("date") <= english["date"].max()).equals(english)


def test_the_feds_monthly_file_is_refused(shared_data):
    assert "monthly" in refusal(rates, (shared_data / "fed/FRB_H15_monthly.csv").read_bytes())


def test_outstanding_treasuries_load_through_settings(shared_data):
    path = shared_data / "portfolio/ust_outstanding_2026-05-31.csv"
    held = positions(path.read_bytes(), path.name, **TREASURIES).positions
    face = sum(float(row["face_usd_bn"]) for row in csv.DictReader(path.read_text().splitlines()))
    assert held.height == 397
    assert held["notional"].sum() == pytest.approx(face * 1e9, rel=1e-12)
    assert held["as_of"].unique().to_list() == [date(2026, 5, 29)]


def test_a_funds_holdings_load_through_settings(shared_data):
    path = shared_data / "portfolio/ishares_LQD_holdings.csv"
    reading = positions(path.read_bytes(), path.name, **CORPORATE_BONDS)
    first = reading.positions.select("id", "notional", "maturity", "rate", "price", "line").row(0)
    assert reading.positions.height == 3002
    assert first == ("03522AAJ9", 75_310_000, date(2046, 2, 1), 4.9, 92.74, 3)
    assert any("left out 2 rows" in note for note in reading.notes)
