"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

# Takes what is being done, and how many more units are finished.
Advance = Callable[[str, float], None]

_LOG_SECONDS = 10


@contextmanager
def progress(total: int, unit: str) -> Iterator[Advance]:
    if not sys.stderr.isatty():
        yield _logger(total, unit)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    with Progress(
        TextColumn("{task.description:<28}", markup=False),
        BarColumn(),
        TextColumn(f"{{task.completed:,.0f}} of {total:,} {unit}"),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=600,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda doing, units: bar.update(task, description=doing, advance=units)


@contextmanager
def waiting(doing: str) -> Iterator[None]:
    """For work of unknown length. A log gets nothing."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(doing):
        yield


def _logger(total: int, unit: str) -> Advance:
    started = logged = time.monotonic()
    done = 0.0

    def advance(doing: str, units: float) -> None:
        nonlocal done, logged
        done += units
        now = time.monotonic()
        if now - logged >= _LOG_SECONDS and 1 <= done <= total - 1:
            left = timedelta(seconds=round((now - started) * (total - done) / done))
            print(f"{doing}: {done:,.0f} of {total:,} {unit}, about {left} left", file=sys.stderr)
            logged = now

    return advance
