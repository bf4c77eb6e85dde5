"""A book in six currencies, on publishers' real files with their different holidays and lags."""

import shutil

from support.projects import Small

FILES = {
    "fred/DEXSZUS.csv": None,
    "ecb/eurofxref-hist.zip": None,
    "ust/ust_par_2021_2025_iso.csv": None,
    "ust/ust_par_1990_2022-03_native.csv": None,
    "mof/jgbcme_all.csv": None,
    "boe/GLC_Nominal_daily_2016_2024.xlsx": None,
    "ecb/ecb_portal_yc_10y.csv": None,
    "eia/Cushing_OK_WTI_Spot_Price_FOB.csv": None,
    "eia/wti_daily_tidy.csv": "WTI.C00",
    "stooq/xauusd_d.csv": "GLD.C00",
    "yahoo/yf3row_SPX_1927_2026.csv": None,
    "yahoo/yf_FTSE_1984_2026.csv": "GBP.SE",
    "yahoo/yf_N225_1965_2024.csv": "JPY.SE",
    "yahoo/yf_STOXX50E_2007_2026.csv": "EUR.SE",
}
POSITIONS = """\
id,book,type,currency,notional,maturity,rate,underlying
1,rates/usd,bond,USD,1e7,10Y,3,
2,rates/jpy,bond,JPY,1e9,5Y,0.1,
3,rates/gbp,bond,GBP,1e7,7Y,2,
4,rates/eur,bond,EUR,1e7,10Y,1,
5,cash,cash,CHF,1e6,,,
6,cash,cash,AUD,1e6,,,
7,shares/us,equity,USD,1e6,,,
8,shares/uk,equity,GBP,1e6,,,
9,shares/japan,equity,JPY,1e8,,,
10,shares/europe,equity,EUR,1e6,,,
11,oil,commodity,USD,1e6,,,WTI.C00
12,gold,commodity,USD,1e6,,,GLD.C00
"""


def real_project(folder, data, files=FILES, positions=POSITIONS, top=""):
    sources = "".join(
        f'[[rates]]\npath = "{name}"\n' + (f'series = "{series}"\n' if series else "")
        for name, series in files.items()
    )
    rest = '[[positions]]\npath = "positions/*.csv"\n[datasets]\npublish = []\n'
    project = Small(folder, settings=f"{top}\n{sources}{rest}")
    project.write("positions/book.csv", positions)
    for name in files:
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(data / name, folder / name)
    return project
