"""What a stage computes for a chunk of dates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import numpy as np
import polars as pl
import polars.selectors as cs

from varflow.core.caveats import Caveat
from varflow.core.doubts import Doubt


@dataclass
class Output:
    """What a chunk of dates produced. A failure is of part of a date: the rest is stored."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    by_day: dict[str, list[tuple[date, pl.DataFrame]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    series: dict[date, tuple[str, ...]] = field(default_factory=dict)
    failures: dict[date, str] = field(default_factory=dict)
    files: dict[date, dict[str, bytes]] = field(default_factory=dict)
    # Kept with a day's entry in the ledger, for the stage's own use.
    notes: dict[date, str] = field(default_factory=dict)

    def add(self, table: str, day: date, frame: pl.DataFrame) -> None:
        """A column that is a matrix runs over ``series[day]``, and is stored as lists."""
        if frame.height:
            self.by_day[table].append((day, frame))

    def warn(self, day: date, caveats: Sequence[Caveat]) -> None:
        if caveats:
            rows = [(each.kind, each.message, each.subject or None) for each in caveats]
            columns = dict.fromkeys(("kind", "message", "subject"), pl.String)
            self.add("stored_warnings", day, pl.DataFrame(rows, columns, orient="row"))

    def doubt(self, day: date, doubts: Sequence[Doubt]) -> None:
        """Each makes the day provisional."""
        columns = dict.fromkeys(Doubt._fields, pl.String)
        self.add("stored_doubts", day, pl.DataFrame(doubts, columns, orient="row"))

    def all_tables(self) -> dict[str, pl.DataFrame]:
        series = pl.DataFrame(
            {"date": list(self.series), "series": [list(names) for names in self.series.values()]},
            {"date": pl.Date, "series": pl.List(pl.String)},
        )
        dated = {table: _joined(frames) for table, frames in self.by_day.items()}
        return {**self.tables, **dated, "stored_series": series}


def _joined(frames: Sequence[tuple[date, pl.DataFrame]]) -> pl.DataFrame:
    """One frame for all the days, made in few calls: polars costs much for each."""
    runs = [
        pl.concat([frame for _, frame in run], rechunk=True)
        for _, run in groupby(frames, key=lambda each: each[1].dtypes)
    ]
    runs = [run.with_columns(cs.array().cast(pl.List(pl.Float64))) for run in runs]
    days = np.array([day for day, _ in frames], "datetime64[D]")
    dates = pl.Series("date", days.repeat([frame.height for _, frame in frames]))
    return pl.concat(runs, how="vertical_relaxed").with_columns(dates)
