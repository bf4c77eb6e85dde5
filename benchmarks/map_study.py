"""Henrard's comparison of cash-flow maps, at every month end of the curves in ../shared/data.

Run: python benchmarks/map_study.py
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from varflow.core.series import BOND_YEARS, yield_name
from varflow.core.text_table import table
from varflow.datasets.ewma import build_dataset
from varflow.mapping.study import COMPARED, residual_sigmas
from varflow.market.factors import build_history
from varflow.market.market import Market
from varflow.settings.market import MarketSettings
from varflow.settings.sources import RatesSource
from varflow.sources.rates.read import read_rates

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SETTINGS = MarketSettings()
FIRST_YEAR = 1999
WARM_UP_DAYS = 250
# Henrard studied the vertices from 3 to 20 years.
HENRARDS_SHORTEST = 3

ECB_COLUMNS = {
    **{f"ecb_{months}m": yield_name("EUR", months / 12) for months in (3, 6)},
    **{f"ecb_{years}y": yield_name("EUR", years) for years in (1, *BOND_YEARS)},
}
CURVES = {
    "US Treasury": RatesSource(path="fed/FRB_H15_1962_2024.csv"),
    "Japan": RatesSource(path="mof/jgbcme_all.csv"),
    "Euro area": RatesSource(path="ecb/ecb_yc_spot_2019_2024_reshaped.csv", columns=ECB_COLUMNS),
    "UK": RatesSource(path="boe/GLC_Nominal_daily_2016_2024.xlsx"),
}


def cases(source: RatesSource, data: Path) -> pl.DataFrame:
    """A row for each month end and vertex: the risk that each map leaves, over the vertex's own.

    Only quoted vertices take part. One that the bootstrap interpolates would flatter the maps
    that interpolate alike.
    """
    quotes = read_rates((data / source.path).read_bytes(), source.path, source).quotes
    quotes = quotes.filter(pl.col("date").dt.year() >= FIRST_YEAR)
    history = build_history(quotes, SETTINGS, quotes["date"].min(), quotes["date"].max())
    months = history.dates.astype("datetime64[M]")
    month_ends = np.flatnonzero(months[1:] != months[:-1])
    frames = []
    for day in history.dates[month_ends[month_ends >= WARM_UP_DAYS]].tolist():
        dataset = build_dataset(history.up_to(day), "daily", SETTINGS)
        curve = Market(day, "USD", dataset.series, dataset.levels).curve(
            dataset.series[0][:3], "gov"
        )
        quoted = np.isin(np.array(dataset.series)[curve.columns], quotes.filter(date=day)["series"])
        root, years = dataset.root[:, curve.columns[quoted]], curve.years[quoted]
        left = residual_sigmas(root, years) / np.linalg.norm(root, axis=0)[1:-1, np.newaxis]
        frame = pl.DataFrame(left, COMPARED, orient="row")
        frames.append(frame.with_columns(date=day, years=years[1:-1]))
    return pl.concat(frames)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--data", type=Path, default=DATA)
    data = parser.parse_args().data
    if not data.is_dir():
        print(f"Skipped: this needs the publishers' files in {data}.")
        return
    curves = {name: cases(source, data) for name, source in CURVES.items()}
    is_long = pl.col("years") >= HENRARDS_SHORTEST
    groups = {name: frame.filter(is_long) for name, frame in curves.items()}
    groups["All four"] = pl.concat(groups.values())
    groups["All four, 2 years or less"] = pl.concat(curves.values()).filter(~is_long)

    left = pl.col(COMPARED)
    views = {
        "Mean risk left, in percent of the vertex's own": left,
        "Percent of cases that beat the elementary map": left < pl.col("elementary"),
        "Percent of cases in which the map is best": left == pl.min_horizontal(COMPARED),
    }
    for title, view in views.items():
        rows = [
            (
                name,
                f"{frame['date'].min():%Y-%m} to {frame['date'].max():%Y-%m}",
                len(frame),
                *frame.select((view.mean() * 100).round(1)).row(0),
            )
            for name, frame in groups.items()
        ]
        print(f"{title}\n{table(['curve', 'months', 'cases', *COMPARED], rows)}\n")


if __name__ == "__main__":
    main()
