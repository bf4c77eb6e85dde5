"""How well each method forecasts the 99% VaR of random books, from 2007 to 2023.

Rates come from ../shared/data through varflow's own readers and factors. Each day's VaR comes from
its engine, and is tested against the next day's hypothetical P&L. The peers see the same P&L.
At a longer horizon the periods do not overlap, and the peers are left out.

    python -m benchmarks.forecast_quality [--seeds 201 202] [--books 60] [--horizon 1]
    python -m benchmarks.forecast_quality --sampling
"""

import argparse
import warnings
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from arch import arch_model
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.stats import chi2, t

from varflow.backtest.coverage import independence_lr, kupiec_lr, transitions
from varflow.backtest.statistics import quantile_loss
from varflow.core.text_table import table
from varflow.market.factors import build_history
from varflow.market.history import History
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS
from varflow.settings.project import Settings
from varflow.settings.sources import RatesSource
from varflow.sources.rates.read import read_rates
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FILES = {
    "ecb/eurofxref-hist.zip": None,
    "fed/FRB_H15_1962_2024.csv": None,
    "mof/jgbcme_all.csv": None,
    "yahoo/yf3row_SPX_1927_2026.csv": "USD.SE",
    "yahoo/yf_FTSE_1984_2026.csv": "GBP.SE",
    "yahoo/yf_N225_1965_2024.csv": "JPY.SE",
    "stooq/xauusd_d.csv": "GLD.C00",
}
CURRENCIES = ("EUR", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK", "NZD")
INSTRUMENTS = [
    *({"type": "cash", "currency": currency} for currency in CURRENCIES),
    *({"type": "equity", "currency": currency} for currency in ("USD", "GBP", "JPY")),
    {"type": "commodity", "currency": "USD", "underlying": "GLD.C00"},
    *(
        {"type": "cashflow", "currency": currency, "maturity_tenor": f"{years}Y"}
        for currency in ("USD", "JPY")
        for years in (2, 5, 10, 20)
    ),
]

TAIL, WINDOW = 0.01, 1_000
CLASSIC = "parametric"
COMPARED = {
    "methods": [CLASSIC, "historical", "filtered", "no_leaders", "steady"],
    "variants": {
        "no_leaders": {"method": "filtered", "leading_series": []},
        "steady": {"method": "filtered", "steady": True},
    },
}
FIRST, UNSEEN, LAST = date(2007, 1, 2), date(2015, 1, 1), date(2023, 12, 29)


@dataclass(frozen=True)
class Record:
    """Books by days. ``earlier_pnl`` is that of the WINDOW days before the first."""

    dates: np.ndarray
    earlier_pnl: np.ndarray
    pnl: np.ndarray
    forecasts: dict[str, np.ndarray]


def settings_of(**var: object) -> Settings:
    return Settings.model_validate({"var": {"confidence": 1 - TAIL, **var}})


def read_history(files: dict[str, str | None] = FILES, settings: Settings | None = None) -> History:
    quotes = pl.concat(
        read_rates((DATA / name).read_bytes(), name, RatesSource(path=name, series=series)).quotes
        for name, series in files.items()
    )
    unused = pl.col("series").str.ends_with(".XS") & ~pl.col("series").str.head(3).is_in(
        ["USD", *CURRENCIES]
    )
    return build_history(quotes.filter(~unused), settings or Settings(), date(2002, 1, 1), LAST)


def random_books(seed: int, count: int, history: History) -> list[dict]:
    """One to eight positions a book, long or short, of about a million dollars each."""
    generator = np.random.default_rng(seed)
    levels = dict(zip(history.series, history.levels[0], strict=True))
    rows = []
    for book in range(count):
        for chosen in generator.choice(len(INSTRUMENTS), generator.integers(1, 9), replace=False):
            instrument = INSTRUMENTS[chosen]
            notional = 1e6 * generator.normal() / levels.get(f"{instrument['currency']}.XS", 1)
            name = f"{seed}-{book:04d}"
            rows.append(
                {"id": f"{name}-{chosen}", "book": name, "notional": notional, **instrument}
            )
    return rows


def run_varflow(trades: Trades, history: History, horizon: int) -> Record:
    settings = settings_of(horizon_days=horizon, **COMPARED)
    tested = np.arange(history.row(FIRST), len(history.dates) - horizon + 1, horizon)
    pnl, forecasts, earlier = [], [], None
    for row in tested:
        known = history.up_to(history.dates[row - 1].item(), WINDOW)
        day = RiskDay.from_history(trades, known, settings)
        forecasts.append(var_by_book(day))
        columns = [history.column[name] for name in day.dataset.series]
        moves = np.nansum(history.returns[row : row + horizon, columns], axis=0, keepdims=True)
        pnl.append(day.revalue(moves)[1:, 0])
        if earlier is None:
            earlier = day.revalue(known.returns_of(day.dataset.series))[1:]
    by_method = dict(zip(settings.var.methods, np.array(forecasts).T, strict=True))
    return Record(history.dates[tested], earlier, np.array(pnl).T, by_method)


def var_by_book(day: RiskDay) -> np.ndarray:
    """Books by methods. The firm comes first, and is left out."""
    figures = compute_var(day, contributions=False)
    assert not day.failures and not figures.refused, (day.failures, figures.refused)
    return figures.results["var"].to_numpy().reshape(len(day.books), -1)[1:]


def garch_t(record: Record) -> np.ndarray:
    """arch's GARCH(1,1) with Student's t, refitted each year to the WINDOW days before it."""
    years = record.dates.astype("datetime64[Y]")
    forecasts = np.empty_like(record.pnl)
    for book, pnl in enumerate(np.hstack([record.earlier_pnl, record.pnl])):
        for year in np.unique(years):
            days = np.flatnonzero(years == year)
            unit = pnl[days[0] : days[0] + WINDOW].std()
            sample = pnl[days[0] : days[-1] + WINDOW] / unit
            with warnings.catch_warnings(action="ignore"):
                model = arch_model(sample, mean="Zero", dist="t", rescale=False)
                fit = model.fit(last_obs=WINDOW, disp="off", show_warning=False)
            variance = fit.forecast(start=WINDOW - 1).variance.to_numpy()[:, 0]
            freedom = fit.params["nu"]
            multiple = t.isf(TAIL, freedom) * np.sqrt(1 - 2 / freedom)
            forecasts[book, days] = multiple * np.sqrt(variance) * unit
    return forecasts


def ewma_scaled(record: Record) -> np.ndarray:
    """The textbook filter: the 10th worst of WINDOW days' P&L over its EWMA volatility."""
    forecasts = np.empty_like(record.pnl)
    for book, pnl in enumerate(np.hstack([record.earlier_pnl, record.pnl])):
        start = np.mean(pnl[:100] ** 2)
        after, _ = lfilter([0.06], [1, -0.94], pnl**2, zi=[0.94 * start])
        sigma = np.sqrt(np.append(start, after[:-1]))
        windows, rank = sliding_window_view(pnl / sigma, WINDOW)[:-1], round(WINDOW * TAIL) - 1
        forecasts[book] = -np.partition(windows, rank)[:, rank] * sigma[WINDOW:]
    return forecasts


def scores(record: Record, var: np.ndarray, days: np.ndarray) -> list[str]:
    """Days exceeded, books that pass conditional coverage at 5%, loss against the classic's, and
    the mean change in VaR from one period to the next."""
    pnl, var, classic = record.pnl[:, days], var[:, days], record.forecasts[CLASSIC][:, days]
    hits = pnl < -var
    statistic = kupiec_lr(hits.sum(axis=1), hits.shape[1], TAIL) + independence_lr(
        transitions(hits)
    )
    loss = quantile_loss(pnl, var, TAIL).mean(axis=1) / quantile_loss(pnl, classic, TAIL).mean(
        axis=1
    )
    return [
        f"{hits.mean():.2%}",
        f"{np.mean(chi2.sf(statistic, 2) > 0.05):.0%}",
        f"{loss.mean():.3f}",
        f"{np.mean(np.abs(var[:, 1:] / var[:, :-1] - 1)):.1%}",
    ]


def compare_methods(trades: Trades, history: History, horizon: int) -> str:
    record = run_varflow(trades, history, horizon)
    models = dict(record.forecasts)
    if horizon == 1:
        models |= {"GARCH-t (arch)": garch_t(record), "EWMA-scaled (NumPy)": ewma_scaled(record)}
    return score_table(record, models)


def score_table(record: Record, models: dict[str, np.ndarray]) -> str:
    is_unseen = record.dates >= np.datetime64(UNSEEN)
    periods = {"2007-2023": is_unseen | ~is_unseen, "2007-2014": ~is_unseen, "2015-2023": is_unseen}
    rows = [
        [years, model, *scores(record, var, days)]
        for years, days in periods.items()
        if days.any()
        for model, var in models.items()
    ]
    columns = ["years", "model", "exceeded", "books passing", "quantile loss", "jump"]
    return f"{len(record.pnl)} books, {len(record.dates)} periods\n{table(columns, rows)}"


def compare_sampling(trades: Trades, history: History, seeds: int = 20) -> str:
    """The spread of Monte Carlo VaR from seed to seed, on the last day."""
    rows = []
    for sampling in "random", "sobol":
        variants = {
            f"seed{seed}": {"method": "monte_carlo", "sampling": sampling, "seed": seed}
            for seed in range(seeds)
        }
        settings = settings_of(methods=list(variants), variants=variants)
        var = var_by_book(RiskDay.from_history(trades, history, settings))
        rows.append([sampling, f"{np.mean(var.std(axis=1, ddof=1) / var.mean(axis=1)):.2%}"])
    return table(["sampling", "standard error of VaR"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202])
    parser.add_argument("--books", type=int, default=60, help="for each seed")
    parser.add_argument("--horizon", type=int, default=1, help="in business days")
    parser.add_argument("--sampling", action="store_true", help="compare Monte Carlo's draws")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        print("Skipped: this needs the publishers' files in ../shared/data.")
        return

    history = read_history()
    rows = [row for seed in arguments.seeds for row in random_books(seed, arguments.books, history)]
    trades = Trades(pl.DataFrame(rows, POSITIONS))
    if arguments.sampling:
        print(compare_sampling(trades, history))
    else:
        print(compare_methods(trades, history, arguments.horizon))


if __name__ == "__main__":
    main()
