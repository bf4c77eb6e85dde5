"""The figures in docs/market-data.md, from publishers' files.

python -m benchmarks.market_studies [flags] [em] [closing] [futures] [decay] [--data DIR]
"""

import argparse
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from varflow.core.text_table import table
from varflow.datasets.ewma import build_dataset
from varflow.datasets.tables import decays
from varflow.market import quality
from varflow.market.factors import build_history
from varflow.market.futures import NYMEX_RULES, expiry_dates
from varflow.market.history import History
from varflow.market.quotes import QUOTES
from varflow.market.returns import ReturnScale
from varflow.settings.market import MarketSettings
from varflow.settings.sources import RatesSource
from varflow.sources.rates.read import read_rates

DEFAULTS = MarketSettings()
FIRST, LAST = date(2007, 1, 1), date(2023, 12, 31)
TREASURY, RAGGED = "ust/ust_par_1990_2022-03_native.csv", "ust/ust_par_1990_2022-02_ragged.csv"
FUTURES = "eia/PET_PRI_FUT_S1_D.xls"
EURO_CURVE = {"ecb_3m": "EUR.R090", "ecb_6m": "EUR.R180", "ecb_1y": "EUR.R360"} | {
    f"ecb_{years}y": f"EUR.Z{years:02d}" for years in (2, 3, 4, 5, 7, 9, 10, 15, 20, 30)
}
# Every clean daily file, in order of precedence, with the settings that it needs.
FILES = {
    "ecb/eurofxref*": {},
    "ust/*_native.csv": {},
    "ust/*_iso.csv": {},
    "fed/*[0-9].csv": {},
    "fed/*_excel.csv": {},
    "fred/*.csv": {},
    "bundesbank/*.csv": {},
    "mof/*.csv": {},
    "boc/*.csv": {},
    "boe/*": {},
    "ecb/ecb_yc_*": {"columns": EURO_CURVE},
    "ecb/ecb_[ps]*": {},
    "eia/[CP]*": {},
    "eia/wti_*": {"series": "WTI.C00"},
    "eia/henryhub_*": {"series": "GAS.C00"},
    "yahoo/*SPX*": {},
    "yahoo/*FTSE*": {"series": "GBP.SE"},
    "yahoo/*N225*": {"series": "JPY.SE"},
    "yahoo/*STOXX*": {"series": "EUR.SE"},
    "yahoo/*GDAXI*": {"series": "DAX.INDEX"},
    "investing/*": {"series": "USD.SE"},
    "stooq/*": {"series": "GLD.C00"},
    "cboe/*": {"series": "VIX.INDEX"},
}


def quotes_in(data: Path, files: dict[str, dict]) -> pl.DataFrame:
    paths = [(path, files[pattern]) for pattern in files for path in sorted(data.glob(pattern))]
    return pl.concat(
        read_rates(
            path.read_bytes(), path.name, RatesSource(path=path.name, **options)
        ).quotes.with_columns(source=pl.lit(path.name), rank=rank)
        for rank, (path, options) in enumerate(paths)
    )


@cache
def clean_quotes(data: Path) -> pl.DataFrame:
    return quotes_in(data, FILES)


def winning(all_quotes: pl.DataFrame) -> pl.DataFrame:
    return all_quotes.unique(["date", "series"], keep="first").select(QUOTES.names())


def whole_history(quotes: pl.DataFrame) -> History:
    return build_history(quotes, DEFAULTS, date.min, date.max)


def issues_of(all_quotes: pl.DataFrame) -> pl.DataFrame:
    quotes = winning(all_quotes)
    found = quality.find_issues(quotes, whole_history(quotes), DEFAULTS)
    return pl.concat([found, quality.disagreements(all_quotes)])


def flags(data: Path) -> None:
    """Data issues in all the clean files together, and in the corrupt Treasury file."""
    quotes = clean_quotes(data)
    issues = issues_of(quotes)
    print(
        f"{quotes['source'].n_unique()} files, {len(quotes):,} quotes, "
        f"{quotes['series'].n_unique()} series, {quotes['date'].min()} to {quotes['date'].max()}"
    )
    recent = pl.col("date").is_between(FIRST, LAST).sum()
    counts = issues.group_by("kind").agg(pl.len(), recent).sort("kind").rows()
    counts.append(("all", len(issues), issues.select(recent).item()))
    print(table(["kind", "flags", f"{FIRST.year} to {LAST.year}"], counts))
    for files in ([TREASURY], [TREASURY, RAGGED]):
        found = issues_of(quotes_in(data, {name: {} for name in files}))
        print(f"{' and '.join(files)}: {len(found):,} flags on {found['date'].n_unique():,} days")


def em(data: Path) -> None:
    """Hide real quotes, and compare each fill's error in the level with carrying forward."""
    hidden_series = {
        "one currency": ["GBP.XS"],
        "a pegged currency": ["DKK.XS"],
        "one tenor": ["USD.Z05"],
        "the US curve": ["USD.R", "USD.Z"],
        "the Japanese curve": ["JPY.R", "JPY.Z"],
        "FTSE 100": ["GBP.SE"],
        "S&P 500": ["USD.SE"],
        "Nikkei 225": ["JPY.SE"],
        "gold": ["GLD.C00"],
    }
    first, last = date(2019, 1, 1), date(2021, 6, 30)
    quotes = winning(clean_quotes(data)).filter(pl.col("date").is_between(date(2017, 1, 1), last))
    truth = build_history(quotes, DEFAULTS, first, last)
    scale = ReturnScale.of([truth.key(name) for name in truth.series])
    # Days on which the euro is quoted stay business days, whatever else is hidden.
    days = np.flatnonzero(~truth.filled[:, truth.column["EUR.XS"]])[::4]
    rows = []
    for title, prefixes in hidden_series.items():
        names = [name for name in quotes["series"].unique() if name.startswith(tuple(prefixes))]
        is_hidden = pl.col("series").is_in(names) & pl.col("date").is_in(truth.dates[days].tolist())
        scored = np.zeros_like(truth.filled)
        scored[np.ix_(days, np.isin(truth.series, names))] = True
        scored &= ~truth.filled
        errors = []
        for fill in ("previous", "em"):
            settings = MarketSettings(datasets={"fill": fill})
            levels = build_history(quotes.filter(~is_hidden), settings, first, last).levels
            error = 100 * (levels - truth.levels)
            error[:, scale.is_log] *= 100 / truth.levels[:, scale.is_log]
            errors.append(float(np.sqrt(np.mean(error[scored] ** 2))))
        rows.append(
            (
                title,
                int(scored.sum()),
                *np.round(errors, 1).tolist(),
                round(errors[1] / errors[0], 2),
            )
        )
    print(f"{len(truth.series)} series; every fourth day from {first} to {last} hidden")
    print(table(["hidden", "quotes", "previous, bp", "em, bp", "ratio"], rows))


def closing(data: Path) -> None:
    """The Nikkei's correlation with the S&P 500, beside that of ten-day returns."""
    quotes = winning(clean_quotes(data)).filter(pl.col("series").is_in(["JPY.SE", "USD.SE"]))
    history = build_history(quotes, DEFAULTS, date(2004, 1, 1), LAST)
    corrected = MarketSettings(datasets={"closing_times": {"JPY.SE": "06:00", "USD.SE": "21:00"}})
    days = [day for day in history.dates.tolist() if day >= FIRST]
    rows = []
    for name in ("daily", "regulatory"):
        for title, settings in (("plain", DEFAULTS), ("corrected", corrected)):
            found = [
                build_dataset(history.up_to(day), name, settings).correlation[0, 1] for day in days
            ]
            rows.append(
                (name, title, round(float(np.mean(found)), 2), round(float(np.std(found)), 2))
            )
    print(table(["dataset", "correlation", "mean", "deviation"], rows))
    prices = np.log(history.levels[-len(days) :])
    print(f"Ten-day returns: {np.corrcoef((prices[10:] - prices[:-10]).T)[0, 1]:.2f}")


def futures(data: Path) -> None:
    """The mean return on the day after an expiry, counted in the direction of the curve's slope."""
    quotes = winning(quotes_in(data, {FUTURES: {}})).filter(pl.col("date") >= FIRST)
    history = whole_history(quotes)
    contracts = quotes.pivot("series", index="date", values="value").sort("date")
    rows = []
    for commodity in ("WTI", "HTO", "UNL"):
        expiries = expiry_dates(history.dates[0], history.dates[-1], NYMEX_RULES[commodity])
        rolls = np.flatnonzero(np.isin(history.dates[:-1], expiries)) + 1
        first, second = (contracts[f"{commodity}.N0{rank}"].to_numpy() for rank in (1, 2))
        rolls = rolls[~np.isnan(first[rolls] + (first + second)[rolls - 1])]
        slope = np.sign(second - first)[rolls - 1]
        spliced = 100 * slope * np.log(first[rolls] / first[rolls - 1])
        constant = 100 * slope * history.returns[rolls, history.column[f"{commodity}.C01"]]
        figures = spliced.mean(), constant.mean(), constant.std() / np.sqrt(len(rolls))
        rows.append((commodity, len(rolls), *np.round(figures, 2).tolist()))
    print(table(["commodity", "rolls", "first nearby, %", "C01, %", "standard error"], rows))


def decay(data: Path) -> None:
    """The combined best decay of each class of series."""
    history = build_history(winning(clean_quotes(data)), DEFAULTS, FIRST, LAST)
    classes = {
        "FX": ["*.XS"],
        "money market": ["*.R???"],
        "government zeros": ["*.Z??"],
        "equity indices": ["*.SE"],
        "commodities": ["*.C??"],
        "all": ["*"],
    }
    rows = []
    for title, patterns in classes.items():
        daily, monthly = (decays(history, patterns, horizon)["decay"] for horizon in (1, 25))
        rows.append((title, daily[1:].count(), daily[0], monthly[0]))
    print(table(["class", "series", "daily", "monthly"], rows))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (flags, em, closing, futures, decay)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        print(f"\n{studies[name].__doc__}")
        studies[name](arguments.data)
