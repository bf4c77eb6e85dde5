"""One night's run on a million trades, stage by stage, and the part that is Prefect's start."""

import sys
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.books import bonds_and_swaps, simulated_history, write_csv
from benchmarks.harness import VARFLOW, Result, report, timed_process
from benchmarks.projects import quantlib_seconds_a_day, stage_seconds, write_project

TRADES, BOOKS = 1_000_000, 500
_START_AND_STOP = (
    "from varflow.flows.runtime.server import prefect_server\nwith prefect_server(): pass"
)


def measure(scale: float, folder: Path) -> list[Result]:
    """The day before has been run, and tonight brings a new positions file."""
    count, history = round(TRADES * scale), simulated_history()
    write_project(folder, history, bonds_and_swaps(count, BOOKS, seed=1))
    settings = folder / "varflow.toml"
    settings.write_text(settings.read_text().replace('"book.csv"', '"book.csv"\nas_of = "run"'))
    timed_process([*VARFLOW, "run", "--project", folder, "--date", str(history.dates[-2])])
    positions = bonds_and_swaps(count, BOOKS)
    write_csv(positions, folder / "book.csv")
    since = datetime.now(UTC)
    ours = timed_process([*VARFLOW, "run", "--project", folder])
    start = timed_process([sys.executable, "-c", _START_AND_STOP])
    return [
        Result(
            f"The daily flow on {count:,} trades in {BOOKS} books",
            ours.seconds,
            ours.peak_mb,
            "QuantLib, 14 key rates",
            quantlib_seconds_a_day(folder, history, positions),
            note=f"The peer ran on a sample, for the VaR alone, and is scaled up. "
            f"Seconds: Prefect's start {start.seconds:.1f}, {stage_seconds(folder, since)}.",
        )
    ]


if __name__ == "__main__":
    report(measure)
