"""The Basel traffic light over a rolling year, with its plus factor and capital charge.

Zones and plus factors are those of the 1996 backtesting framework. The multiplier is the one that
chapter MAR32 of the Basel Framework sets, from the same count, for capital under FRTB.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import bdtr

from varflow.backtest.record import Model, TrackRecord, first_and_last, notes, samples
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints

ZONES = ("green", "yellow", "red")
YELLOW_FROM, RED_FROM = 0.95, 0.9999
YEAR = 250
BASEL_CONFIDENCE = 0.99
AVERAGED_DAYS = 60
BASE_MULTIPLIER = 3.0
# By the number of exceedances in a year at 99%, from none to ten or more.
PLUS_FACTORS = np.array([0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00])
FRTB_MULTIPLIERS = np.array([1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00])


def zones(count: Ints, days: Ints, tail: float) -> pl.Series:
    """Yellow once a true model would give no more exceedances 95% of the time; red at 99.99%.

    No exceedances are green, although in a sample of a few days even that passes 95%.
    """
    chance = np.where(count > 0, bdtr(count, days, tail), 0.0)
    return pl.Series(ZONES).gather((chance >= YELLOW_FROM).astype(int) + (chance >= RED_FROM))


def zone_starts(tail: float) -> tuple[int, int]:
    """The numbers of exceedances in a year at which yellow and red begin."""
    chances = bdtr(np.arange(YEAR + 1), YEAR, tail)
    yellow, red = np.maximum(np.searchsorted(chances, (YELLOW_FROM, RED_FROM)), 1)
    return int(yellow), int(red)


def rolling_count(hits: Bools, tested: Bools) -> Ints:
    """On each day, the exceedances in the last 250 tested days up to it."""
    total, seen = hits.astype(np.int64).cumsum(axis=1), tested.astype(np.int64).cumsum(axis=1)
    total_by_seen = np.zeros((len(hits), hits.shape[1] + 1), np.int64)
    np.put_along_axis(total_by_seen, seen, total, axis=1)
    return total - np.take_along_axis(total_by_seen, np.maximum(seen - YEAR, 0), axis=1)


def traffic_light(record: TrackRecord) -> pl.DataFrame:
    """A row for each book, method, confidence and tested day."""
    parts = []
    for model in record.forecasts:
        rolling = _Rolling.over(record, model)
        parts.append(rolling.frame(*np.nonzero(rolling.tested)))
    return record.in_order(parts)


def latest_traffic_light(record: TrackRecord) -> pl.DataFrame:
    """The same for the last tested day alone, with a ``note`` on what is null."""
    parts = []
    for model in record.forecasts:
        rolling = _Rolling.over(record, model)
        rows = np.flatnonzero(rolling.tested.any(axis=1))
        part = rolling.frame(rows, first_and_last(rolling.tested[rows])[1])
        basel = np.full(len(rows), model.confidence == BASEL_CONFIDENCE)
        reasons = {
            "The plus factor and capital charge are defined at 99% only.": ~basel,
            f"The plus factor and capital charge need {YEAR} tested days.": (
                basel & (part["observations"].to_numpy() < YEAR)
            ),
        }
        parts.append(part.with_columns(note=notes(reasons)))
    return record.in_order(parts)


@dataclass(frozen=True)
class _Rolling:
    """One model's rolling figures, as books by days."""

    record: TrackRecord
    model: Model
    tested: Bools
    counts: dict[str, FloatMatrix]

    @classmethod
    def over(cls, record: TrackRecord, model: Model) -> "_Rolling":
        tested, counts = record.tested(model), {}
        for kind in record.kinds:
            started = np.logical_or.accumulate(record.tested(model, kind), axis=1)
            # Both kinds are counted over the same days: those with hypothetical P&L.
            count = rolling_count(record.hits(model, kind) & tested, tested)
            counts[kind] = np.where(started, count, np.nan)
        return cls(record, model, tested, counts)

    def frame(self, rows: Ints, days: Ints) -> pl.DataFrame:
        """Hypothetical and actual exceedances are counted apart, and the greater number rules."""
        seen = np.minimum(np.cumsum(self.tested, axis=1)[rows, days], YEAR)
        counts = {kind: count[rows, days] for kind, count in self.counts.items()}
        count = np.fmax.reduce(list(counts.values())).astype(np.int64)
        defined = (seen == YEAR) & (self.model.confidence == BASEL_CONFIDENCE)
        step = np.minimum(count, len(PLUS_FACTORS) - 1)
        plus = np.where(defined, PLUS_FACTORS[step], np.nan)
        latest, average = self._ten_day_var(rows, days)
        by_kind = {
            f"{kind}_exceedances": pl.Series(
                counts.get(kind, np.full(len(rows), np.nan)), nan_to_null=True
            ).cast(pl.Int64)
            for kind in ("hypothetical", "actual")
        }
        return pl.DataFrame(
            {
                "date": self.record.dates[days],
                **self.record.labels(rows, self.model),
                "observations": seen,
                "exceedances": count,
                **by_kind,
                "zone": zones(count, seen, self.model.tail),
                "plus_factor": plus,
                "frtb_multiplier": np.where(defined, FRTB_MULTIPLIERS[step], np.nan),
                "var_10d": latest,
                "average_var_10d": average,
                "capital_charge": np.maximum(latest, (BASE_MULTIPLIER + plus) * average),
            }
        )

    def _ten_day_var(self, rows: Ints, days: Ints) -> tuple[Floats, Floats]:
        """The previous day's, and the mean of the last 60. If none is stored, one day's x √10."""
        forecast = self.record.forecasts[self.model]
        var = forecast.var * np.sqrt(10)
        if forecast.var_10d is not None:
            var = np.where(np.isnan(forecast.var_10d), var, forecast.var_10d)
        average = np.full(var.shape, np.nan)
        for sample in samples(self.tested):
            sums = np.cumsum(np.pad(sample.take(var), ((0, 0), (1, 0))), axis=1)
            means = np.full((len(sums), sums.shape[1] - 1), np.nan)
            means[:, AVERAGED_DAYS - 1 :] = sums[:, AVERAGED_DAYS:] - sums[:, :-AVERAGED_DAYS]
            spread = np.full(sample.chosen.shape, np.nan)
            spread[sample.chosen] = means.ravel() / AVERAGED_DAYS
            average[sample.rows] = spread
        return var[rows, days], average[rows, days]
