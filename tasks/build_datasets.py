"""Volatilities for each date, and its RiskMetrics files."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from varflow.core.digest import sha256
from varflow.datasets import ewma
from varflow.datasets.dataset import HORIZON_DAYS, Dataset
from varflow.datasets.publish import files_by_day
from varflow.market.history import History
from varflow.project import write_atomically
from varflow.settings.project import Settings
from varflow.tasks.engine.chunks import Output, due, in_chunks
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.warehouse.readers.days import load_history
from varflow.warehouse.store import Store

STAGE = Stage.build_datasets
_CHUNK_BYTES = 200e6
_BYTES_A_CORRELATION = 32


@dataclass(frozen=True)
class DatasetsJob:
    settings: Settings
    history: History
    days: list[date]


@StageTask
def build_datasets(run: Run, days: Sequence[date]) -> None:
    with run.reading() as store:
        published = store.rows(
            "select date, file, bytes from dataset_files where date between $first and $last",
            first=days[0],
            last=days[-1],
        )
        series = store.value(
            "select count(distinct series) from stored_factors where date between $first and $last",
            first=days[0],
            last=days[-1],
        )
    lost = {day for day, name, size in published if not _is_there(run, day, name, size)}
    wanted = sorted({*due(run, STAGE, days), *(day for day in lost if run.plan.wanted(STAGE, day))})
    day_bytes = len(HORIZON_DAYS) * _BYTES_A_CORRELATION * series * (series + 1) / 2

    def publish(run: Run, output: Output) -> None:
        for day, files in output.files.items():
            for name, content in files.items():
                write_atomically(run.project.datasets(day) / name, content)
        # A file that is no longer published would no longer follow corrections.
        for day, name, _ in published:
            if day in output.files and name not in output.files[day]:
                (run.project.datasets(day) / name).unlink(missing_ok=True)

    in_chunks(run, STAGE, wanted, _load, datasets_of, int(_CHUNK_BYTES / (day_bytes + 1)), publish)


def _is_there(run: Run, day: date, name: str, size: int) -> bool:
    path = run.project.datasets(day) / name
    return path.is_file() and path.stat().st_size == size


def _load(run: Run, store: Store, days: list[date]) -> DatasetsJob:
    plan = run.plan
    span = plan.days[plan.first_row(STAGE, days[0]) : plan.row[days[-1]] + 1]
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
