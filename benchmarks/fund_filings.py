"""Two funds' N-PORT filings: varflow's values and DV01 beside those that each filing states."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl

from benchmarks.forecast_quality import DATA
from benchmarks.harness import VARFLOW
from varflow import api
from varflow.core.series import series_key
from varflow.core.text_table import table

# Each with the first business day on which it holds.
FILINGS = {
    "goldman_sachs_bond_fund_2023-03-31.xml": "2023-03-31",
    "dupree_kentucky_2022-12-31.xml": "2023-01-03",
}
RATES = (
    "ust/ust_par_1990_2022-03_native.csv",
    "ust/ust_par_2021_2025_iso.csv",
    "ecb/eurofxref-hist.zip",
    "mof/jgbcme_all.csv",
    "boe/GLC_Nominal_daily_2016_2024.xlsx",
)
EURO_CURVE = "ecb/ecb_yc_spot_2019_2024_reshaped.csv"
TERMS = {"3Mon": 0.25, "1Yr": 1, "5Yr": 5, "10Yr": 10, "30Yr": 30}


def run_project(folder: Path, filing: str) -> None:
    subprocess.run([*VARFLOW, "init", folder], check=True, capture_output=True)
    for name in RATES:
        shutil.copyfile(DATA / name, folder / "rates" / Path(name).name)
    shutil.copyfile(DATA / EURO_CURVE, folder / "euro.csv")
    shutil.copyfile(DATA / "portfolio" / filing, folder / "positions" / filing)
    with (folder / "varflow.toml").open("a") as settings:
        settings.write('[[rates]]\npath = "euro.csv"\ncurrency = "EUR"\n')
    command = [*VARFLOW, "run", "--project", folder, "--date", FILINGS[filing]]
    subprocess.run(command, check=True, capture_output=True)


def values(folder: Path) -> pl.DataFrame:
    return api.sql(
        """
        select type, count(*) as holdings, count(pv) as valued,
            round(sum(r.market_value))::bigint as stated, round(sum(pv))::bigint as ours,
            round(sum(abs(gap)))::bigint as gaps
        from stored_positions left join reconciliation as r using (book, id)
        group by type order by holdings desc
        """,
        project=folder,
    )


def dv01(folder: Path, filing: str) -> pl.DataFrame:
    """The gain if rates fall. Each vertex is shared between the filing's terms on either side."""
    found = api.load(folder, date=FILINGS[filing]).sensitivities()
    root = ElementTree.fromstring((DATA / "portfolio" / filing).read_text().strip())
    stated = {
        each.findtext("{*}curCd"): _by_term(each.find("{*}intrstRtRiskdv01"))
        for each in root.iterfind(".//{*}curMetric")
    }
    rates, rows = found.filter(measure="pv01"), []
    for currency in rates["currency"].unique().sort(descending=True):
        own = rates.filter(currency=currency)
        years = [series_key(name).years for name in own["series"]]
        shares = [np.interp(years, list(TERMS.values()), unit) for unit in np.eye(len(TERMS))]
        rows += [
            (currency, "stated", *stated[currency]),
            (currency, "ours", *shares @ -own["amount"].to_numpy()),
        ]
    others = (terms for currency, terms in stated.items() if currency not in rates["currency"])
    rows.append(("others", "stated", *sum(others, np.zeros(len(TERMS)))))
    frame = pl.DataFrame(rows, ["currency", "whose", *TERMS], orient="row")
    spreads = [
        _by_term(root.find(f".//{{*}}creditSprdRisk{each}InvstGrade")) for each in ("", "Non")
    ]
    ours = -found.filter(measure="cs01")["amount"].sum()
    print(f"Spread DV01: {np.sum(spreads):,.0f} stated, and ours {ours:,.0f}.")
    return frame.with_columns(total=pl.sum_horizontal(*TERMS)).with_columns(
        pl.col(float).round().cast(int)
    )


def _by_term(element: ElementTree.Element) -> np.ndarray:
    return np.array([float(element.get(f"period{term}")) for term in TERMS])


def main() -> None:
    if not DATA.is_dir():
        print("Skipped: this needs the filings and publishers' files in ../shared/data.")
        return
    warnings.simplefilter("ignore", api.VarflowWarning)  # the doubts are printed as a table
    for filing in FILINGS:
        with tempfile.TemporaryDirectory() as name:
            run_project(folder := Path(name), filing)
            print(f"\n{filing}")
            assumed = (
                "select detail[:70], count(*) from position_issues group by all order by 2 desc"
            )
            var = "select method, var from var_results where book = 'firm' and confidence = 0.99"
            for frame in (
                values(folder),
                dv01(folder, filing),
                *(api.sql(each, project=folder) for each in (assumed, var)),
            ):
                print(table(frame.columns, frame.rows()), end="\n\n")


if __name__ == "__main__":
    main()
