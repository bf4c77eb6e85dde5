"""Daily RiskMetrics files for 480 series, from returns, beside polars writing the same lines."""

import time
from pathlib import Path

import polars as pl

from benchmarks.covariance import SERIES, simulated_history
from benchmarks.harness import Result, report, timed
from varflow.core.disk import write_atomically
from varflow.datasets.publish import files_by_day
from varflow.settings.market import MarketSettings

DAYS = 250
HEADER_LINES = 3


def measure(scale: float, folder: Path) -> list[Result]:
    days = max(1, round(DAYS * scale))
    history, settings = simulated_history(days), MarketSettings(datasets={"publish": ["daily"]})

    def every_day() -> None:
        for files in files_by_day(history, history.dates[-days:].tolist(), settings):
            for name, content in files.items():
                write_atomically(folder / "varflow" / name, content)

    ours = timed(every_day)

    # polars is handed each file's names and numbers ready-made, and only its writing is timed.
    peer_seconds = 0.0
    for path in sorted((folder / "varflow").iterdir()):
        records = path.read_bytes().split(b"\n", HEADER_LINES)[-1]
        lines = pl.read_csv(records, has_header=False, infer_schema=False)
        numbers = pl.nth(1) if path.name.startswith("DC") else pl.nth(3)
        lines = lines.with_columns(numbers.cast(pl.Float64))
        start = time.perf_counter()
        lines.write_csv(folder / path.name, include_header=False, float_precision=6)
        peer_seconds += time.perf_counter() - start
        assert (folder / path.name).read_bytes() == records
        (folder / path.name).unlink()
    work = f"Daily files of {SERIES} series for {days:,} days"
    return [Result(work, ours.seconds, ours.peak_mb, "polars write_csv", peer_seconds, target=0.5)]


if __name__ == "__main__":
    report(measure)
