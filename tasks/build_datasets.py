"""Volatilities for each date, and its RiskMetrics files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from varflow.core.digest import sha256
from varflow.core.held_files import remove, write_or_keep
from varflow.datasets import ewma
from varflow.datasets.dataset import HORIZON_DAYS, Dataset
from varflow.datasets.publish import files_by_day
from varflow.market.history import History
from varflow.settings.project import Settings
from varflow.tasks.build_factors import market_data
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.series_used import SeriesNote, SeriesUsed, series_note
from varflow.tasks.engine.stage import (
    DatedStage,
    window,
)
from varflow.warehouse.pruning import pruned_days
from varflow.warehouse.readers.days import count_series, first_row, load_history, published_files
from varflow.warehouse.store import Store

# The settings that shape the files alone.
PUBLISHING = ("notice", "datasets.publish", "datasets.zip", "datasets.yield_compounding")
_CHUNK_BYTES = 200e6
_BYTES_A_CORRELATION = 32


@dataclass(frozen=True)
class DatasetsJob:
    settings: Settings
    history: History
    days: list[date]


def _first_row(plan: Plan, settings: Settings, day: date) -> int:
    return first_row(plan.days, plan.row[day], settings)


def _series_used(plan: Plan, settings: Settings, day: date) -> SeriesUsed:
    return series_note(plan.latest[build_datasets.name].get(day)).read


def _load(run: Run, store: Store, days: list[date]) -> DatasetsJob:
    plan = run.plan
    span = plan.days[_first_row(plan, run.settings, days[0]) : plan.row[days[-1]] + 1]
    return DatasetsJob(run.settings, load_history(store, run.settings, span), days)


def datasets_of(job: DatasetsJob) -> Output:
    settings, output = job.settings, Output()
    described, sigmas, published = [], [], []
    output.files = dict(zip(job.days, files_by_day(job.history, job.days, settings), strict=True))
    for day in job.days:
        history = job.history.up_to(day, ewma.days_needed(settings))
        datasets = [ewma.build_dataset(history, name, settings) for name in HORIZON_DAYS]
        published += [
            (day, name, len(content), sha256(content))
            for name, content in output.files[day].items()
        ]
        # The correction for closing times mixes all the series.
        read = None if settings.datasets.closing_times else frozenset(datasets[0].series)
        output.notes[day] = str(SeriesNote(read=read))
        for dataset in datasets:
            decay, window = ewma.weighting(dataset.name, settings)
            described.append((day, dataset.name, decay, window, _kept(dataset, settings)))
            sigmas.append((day, dataset.name, dataset.series, dataset.sigma.tolist()))
    numbers = pl.List(pl.Float64)
    output.tables["stored_datasets"] = _frame(
        described, dataset=pl.String, decay=float, window_days=int, correlations=numbers
    )
    output.tables["stored_volatilities"] = (
        _frame(sigmas, dataset=pl.String, series=pl.List(pl.String), sigma=numbers)
        .explode("series", "sigma")
        .drop_nulls()
    )
    output.tables["stored_dataset_files"] = _frame(
        published, file=pl.String, bytes=int, sha256=pl.String
    )
    return output


def _kept(dataset: Dataset, settings: Settings) -> list[float] | None:
    """Correlations are stored only where SQL cannot compute them from the returns."""
    if ewma.is_plain(settings):
        return None
    return dataset.correlation[np.triu_indices(len(dataset.series))].tolist()


def _frame(rows: Sequence[tuple[object, ...]], **columns: type | pl.DataType) -> pl.DataFrame:
    return pl.DataFrame(rows, {"date": pl.Date, **columns}, orient="row")


def _publish(run: Run, output: Output) -> Mapping[str, pl.DataFrame]:
    write_or_keep(
        {
            run.project.datasets(day) / name: content
            for day, files in output.files.items()
            for name, content in files.items()
        }
    )
    with run.reading() as store:
        published = published_files(store, list(output.files))
    # A file that is no longer published would no longer follow corrections.
    for day, name, _ in published:
        path = run.project.datasets(day) / name
        if day in output.files and name not in output.files[day] and not remove(path):
            run.warnings.append(
                f"{path} is no longer published, but is open in another program. Delete it."
            )
    return output.all_tables()


def _lost(run: Run, days: Sequence[date]) -> set[date]:
    with run.reading() as store:
        published, pruned = published_files(store, days), pruned_days(store, "datasets")
    paths = ((day, run.project.datasets(day) / name, size) for day, name, size in published)
    lost = {day for day, path, size in paths if not path.is_file() or path.stat().st_size != size}
    return lost - pruned


def _chunk_days(run: Run, days: Sequence[date]) -> int:
    with run.reading() as store:
        series = count_series(store, days)
    day_bytes = len(HORIZON_DAYS) * _BYTES_A_CORRELATION * series * (series + 1) / 2
    return int(_CHUNK_BYTES / (day_bytes + 1))


build_datasets = DatedStage(
    name="build_datasets",
    needs=[window(market_data, _first_row, only=_series_used)],
    settings=[
        "series",
        "curves",
        "surfaces",
        "baskets",
        "datasets.window",
        "datasets.daily_decay",
        "datasets.monthly_decay",
        "datasets.closing_times",
        *PUBLISHING,
    ],
    applies=lambda plan, settings, day: plan.row[day] >= ewma.MIN_RETURNS,
    load=_load,
    compute=datasets_of,
    store=_publish,
    lost=_lost,
    takes_in_new_series=True,
    chunk_days=_chunk_days,
)
