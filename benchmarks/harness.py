"""What the speed benchmarks share.

A benchmark is a module with ``measure(scale, folder) -> list[Result]`` that ends in
``if __name__ == "__main__": report(measure)``. It makes its own inputs from a seed, runs varflow
and the peer on them, and calls ``agree`` on their answers.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import psutil
from numpy.typing import ArrayLike

from varflow.core.text_table import table

T = TypeVar("T")

VARFLOW = (sys.executable, "-m", "varflow")
_MEGABYTE = 2**20


@dataclass(frozen=True)
class Timed(Generic[T]):
    value: T
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Result:
    """``target`` is the least speed-up wanted: 0.5 allows twice the peer's time.

    ``note`` says so if the peer ran on a sample and ``peer_seconds`` is scaled up.
    """

    work: str
    seconds: float
    peak_mb: float
    peer: str
    peer_seconds: float
    target: float | None = None
    note: str = ""


def timed(work: Callable[[], T], repeats: int = 1) -> Timed[T]:
    """The best time of some work, and the most memory that this process held during it."""
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    times = []
    try:
        for _ in range(repeats):
            start = time.perf_counter()
            value = work()
            times.append(time.perf_counter() - start)
    finally:
        done.set()
        watcher.join()
    return Timed(value, min(times), max(peak[0], process.memory_info().rss) / _MEGABYTE)


def timed_process(command: Sequence[str | Path], repeats: int = 1) -> Timed[str]:
    """The output, best time and peak memory of a whole process, which must succeed."""
    # A child inherits its parent's peak memory, so a small process starts and measures it.
    launcher = [sys.executable, "-S", str(Path(__file__).with_name("launch.py"))]
    runs = []
    for _ in range(repeats):
        finished = subprocess.run(
            [*launcher, *map(os.fspath, command)], capture_output=True, text=True
        )
        if finished.returncode:
            raise RuntimeError(f"{command} failed:\n{finished.stderr}")
        seconds, peak_mb = map(float, finished.stderr.splitlines()[-1].split())
        runs.append(Timed(finished.stdout, seconds, peak_mb))
    return min(runs, key=lambda run: run.seconds)


def agree(ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> None:
    """Fail unless the largest difference is within ``tolerance`` of the peer's largest answer."""
    expected = np.asarray(theirs, float)
    largest = np.abs(expected).max()
    assert largest > 0, "the peer's answers are all zero"
    np.testing.assert_allclose(np.asarray(ours, float), expected, rtol=0, atol=tolerance * largest)


def as_table(results: Sequence[Result]) -> str:
    columns = ["work", "seconds", "MB", "peer", "its seconds", "speed-up", "target", "met", "note"]
    return table(columns, [_row(result) for result in results])


def _row(result: Result) -> list[object]:
    speed_up = result.peer_seconds / result.seconds
    return [
        result.work,
        round(result.seconds, 3),
        round(result.peak_mb),
        result.peer,
        round(result.peer_seconds, 3),
        round(speed_up, 2),
        result.target,
        None if result.target is None else speed_up >= result.target,
        result.note,
    ]


def report(measure: Callable[[float, Path], list[Result]]) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the full size")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = measure(arguments.scale, Path(folder))
    print(json.dumps(list(map(asdict, results))) if arguments.json else as_table(results))
