from datetime import date

import pytest
from sources.reading import DAY, FX, PAR, PRICE, ZERO, quotes, read, workbook

LAYOUTS = {
    "ECB reference rates": (
        "Date, USD, JPY, CYP, \n28 June 2024, 1.25, 200, N/A, \n",
        {"EUR.XS": (1.25, *FX), "JPY.XS": (0.00625, *FX)},
    ),
    "ECB SDMX": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE\n"
        f"EXR.D.CHF.EUR.SP00.A,D,{DAY},0.8\nEXR.D.USD.EUR.SP00.A,D,{DAY},1.2\n"
        f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M,B,{DAY},3.4\n"
        f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_2Y6M,B,{DAY},2.7\n"
        f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.IF_10Y,B,{DAY},3.1\n",
        {"EUR.XS": (1.2, *FX), "CHF.XS": (1.5, *FX), "EUR.R090": (3.4, *ZERO)},
    ),
    "ECB portal, with no dollar leg": (
        f'"DATE","TIME PERIOD","Swiss franc/Euro (EXR.D.CHF.EUR.SP00.A)"\n{DAY},28 Jun 2024,0.8\n',
        {"CHF.XS": (1.25, "price", "EUR")},
    ),
    "Treasury": (
        'Date,"1.5 Month","4 Mo","1 Yr","30 Yr"\n06/28/2024,5.4,5.3,5.1,4.5\n',
        {
            "USD.R045": (5.4, *PAR),
            "USD.R120": (5.3, *PAR),
            "USD.R360": (5.1, *PAR),
            "USD.Z30": (4.5, *PAR),
        },
    ),
    "H.10": (
        '"Series Description","UK","China","Switzerland"\n"Multiplier:","0.01","1","1"\n'
        f'"Time Period","RXI$US_N.B.UK","RXI_N.B.CH","RXI_N.B.SZ"\n{DAY},1.26,8,ND\n',
        {"GBP.XS": (1.26, *FX), "CNY.XS": (0.125, *FX)},
    ),
    "H.15": (
        f"Time Period,RIFLGFCM03_N.B,RIFLGFCY10_XII_N.B,RIFLDIY05_N.B\n{DAY},5.4,2.0,4.1\n",
        {"USD.R090": (5.4, *PAR), "USD.S05": (4.1, *PAR)},
    ),
    "FRED": (
        f"observation_date,DEXJPUS,DEXUSAL,DGS6MO,DFII10,SP500\n{DAY},160,0.66,5.3,2.0,5460\n",
        {
            "JPY.XS": (0.00625, *FX),
            "AUD.XS": (0.66, *FX),
            "USD.R180": (5.3, *PAR),
            "USD.SE": (5460, *PRICE),
        },
    ),
    "MOF in English": (
        "Interest Rate (June 2024),,(Unit : %)\nDate,1Y,40Y\n2024/6/28,-0.1,-\n,,\n"
        '"  If you cannot download the latest csv data, please try again",,\n',
        {"JPY.R360": (-0.1, *PAR)},
    ),
    "MOF in Japanese": (
        "国債金利情報 (令和6年6月),,(単位 : %)\n"
        "基準日,2年,25年\nR6.6.28,0.35,2.1\n,,\n※最新のデータ,,\n".encode("cp932"),
        {"JPY.Z02": (0.35, *PAR), "JPY.Z25": (2.1, *PAR)},
    ),
    "Bank of England database": (
        "DATE,IUDSOIA,XUDLUSS,XUDLJYS,XUDLSFD,IUDMNZC\n28 Jun 2024,5.2,1.25,200,0.8,4.2\n",
        {
            "GBP.R001": (5.2, "simple", "ACT/365"),
            "GBP.XS": (1.25, *FX),
            "JPY.XS": (0.00625, *FX),
            "CHF.XS": (1.25, *FX),
            "GBP.Z10": (4.2, *ZERO),
        },
    ),
    "Bank of Canada": (
        '"SERIES"\n"id","label"\n"FXUSDCAD","USD/CAD"\n\n"OBSERVATIONS"\n'
        f'"date","FXUSDCAD","FXEURCAD","BD.CDN.2YR.DQ.YLD","BD.CDN.RRB.DQ.YLD"\n{DAY},1.25,1.5,4,1\n',
        {"CAD.XS": (0.8, *FX), "EUR.XS": (1.2, *FX), "CAD.Z02": (4, *PAR)},
    ),
    "Bundesbank in English": (
        '"",BBEX3.D.GBP.EUR.BB.AC.000,BBEX3.D.GBP.EUR.BB.AC.000_FLAGS\n"",EUR 1 = GBP ...,\n'
        "Decimals,5,\nlast update,2024-07-01 16:00:00,\n2024-06-23,.,No value available\n"
        f'{DAY},0.8,\n"",General: see the notes on the method,\n',
        {"GBP.XS": (1.25, "price", "EUR")},
    ),
    "Bundesbank yields": (
        f'"";BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A\nDezimalstellen;2\n{DAY};2,46\n',
        {"EUR.Z10": (2.46, "zero", "annual")},
    ),
    "EIA": (
        "Back to Contents,Data 1\nSourcekey,RNGWHHD,RNGC2\nDate,Spot,Second\n6/28/2024,2.4,2.6\n",
        {"GAS.C00": (2.4, *PRICE), "GAS.N02": (2.6, *PRICE)},
    ),
    "yfinance": (
        "Price,Close,Close,Open,Open\nTicker,^FTSE,JPY=X,^FTSE,JPY=X\nDate,,,,\n"
        f"{DAY},8164,160,1,2\n",
        {"GBP.SE": (8164, *PRICE), "JPY.XS": (0.00625, *FX)},
    ),
    "own file": (
        f"date,eur.xs,USDJPY,GBP/USD,XAUUSD,USD.S05,ACME.PX\n{DAY},1.07,160,1.26,2326,4.1,12\n",
        {
            "EUR.XS": (1.07, *FX),
            "JPY.XS": (0.00625, *FX),
            "GBP.XS": (1.26, *FX),
            "GLD.C00": (2326, *PRICE),
            "USD.S05": (4.1, *ZERO),
            "ACME.PX": (12, *PRICE),
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_is_recognised(layout):
    content, expected = LAYOUTS[layout]
    assert read(content) == expected


def test_bank_of_england_workbook_gives_only_nominal_spot_rates():
    def sheet(title, years, values):
        day = date(2024, 6, 28)
        return [[None, title], ["Maturity"], ["years:", *years], ["#VALUE!"], [day, *values]]

    content = workbook(
        {
            "2. fwd curve": sheet("UK instantaneous nominal forward curve", [0.5, 1], [9, 9]),
            "3. spot, short end": sheet("UK nominal spot curve", [1 / 12, 0.5], [5.2, 9]),
            "4. spot curve": sheet("UK nominal spot curve", [0.5, 1.5, 2], [5, 9, 4.2]),
            "real": sheet("UK implied real spot curve", [2, 3], [9, 9]),
        }
    )
    expected = {"GBP.R030": (5.2, *ZERO), "GBP.R180": (5, *ZERO), "GBP.Z02": (4.2, *ZERO)}
    assert read(content) == expected


def test_a_known_layout_settles_the_date_order():
    content = "Date,3 Mo\n03/03/2025,1\n03/04/2025,2\n03/05/2025,3\n"
    assert [day for day, _ in quotes(content)] == ["2025-03-03", "2025-03-04", "2025-03-05"]


def test_freds_old_and_new_layouts_agree():
    old = quotes("DATE,DGS10\n2024-07-03,4.36\n2024-07-04,.\n")
    new = quotes("observation_date,DGS10\n2024-07-03,4.36\n2024-07-04,\n")
    assert old == new == {("2024-07-03", "USD.Z10"): 4.36}
