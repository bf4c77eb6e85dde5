"""What each counterparty could owe on future dates, if it defaulted then."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from varflow.analysis.credit_market import Simulation
from varflow.conventions.dates import add_months, day_number
from varflow.core.arrays import FloatMatrix
from varflow.core.books import FIRM
from varflow.pricing.matrices import summing
from varflow.pricing.portfolio import Portfolio
from varflow.pricing.trades import Trades
from varflow.var.numerics.tail import Tail
from varflow.var.risk_day import RiskDay

PROFILE = pl.Schema(
    {
        "counterparty": pl.String,
        "netting": pl.Boolean,
        "sampling_date": pl.Date,
        "expected": pl.Float64,
        "maximum": pl.Float64,
    }
)
# How far a counterparty is followed if none of its positions ever ends.
OPEN_ENDED = timedelta(days=365)
LARGEST_ENDS = 3
# Up to this many, it is quicker to revalue all positions than to set one counterparty's apart.
FEW_POSITIONS = 100
# Trades times paths held at once.
BLOCK_CELLS = 2**22


@dataclass(frozen=True)
class CreditExposure:
    """``failures`` says why each counterparty that has no rows in ``profile`` has none."""

    profile: pl.DataFrame
    failures: dict[str, str]

    @property
    def summary(self) -> pl.DataFrame:
        """A row for each counterparty, with netting and without, the largest peak first.

        ``current`` is today's exposure. ``average`` is expected exposure averaged over time, by
        the trapezium rule. ``peak_expected`` and ``peak`` are the highest points of the profile.
        """
        expected, days = pl.col("expected"), pl.col("sampling_date").diff().dt.total_days()
        average = ((expected + expected.shift()) / 2 * days).sum() / days.sum()
        return (
            self.profile.group_by("counterparty", "netting", maintain_order=True)
            .agg(
                current=expected.first(),
                average=pl.when(pl.len() > 1).then(average).otherwise(expected.first()),
                peak_expected=expected.max(),
                peak=pl.max("maximum"),
                peak_date=pl.col("sampling_date").get(pl.col("maximum").arg_max()),
            )
            .sort(pl.min("peak").over("counterparty"), descending=True, maintain_order=True)
        )


def credit_exposure(
    day: RiskDay, book: str = FIRM, counterparty: str | None = None
) -> CreditExposure:
    """Expected and maximum exposure on each sampling date, for the positions with a counterparty.

    Exposure is max(Σ value, 0) with netting and Σ max(value, 0) without, in the base currency and
    not discounted. The maximum is its percentile at the confidence under [credit]. Every date
    scales the same draws, so a profile is smooth, and no counterparty's depends on the others.
    """
    simulation = Simulation(day)
    positions = _with_counterparty(simulation.positions_of(book), counterparty)
    moves, tail = simulation.daily_moves(), simulation.tail()
    rows: list[tuple] = []
    failures: dict[str, str] = {}
    for trades, sampled in _schedule(positions, day):
        owners = trades.positions["counterparty"]
        for sampling_date, wanted in sampled.items():
            market = simulation.forward_market(sampling_date)
            portfolio = trades.resolve(market, "id")
            if portfolio.failures:
                failures = trades.resolve(market, "counterparty").failures | failures
            days = simulation.business_days(sampling_date)
            returns = np.sqrt(days) * (moves if days else moves[:1]) + simulation.drifts(days)
            names, both = _exposures(portfolio, owners, returns)
            for netting, exposures in zip((True, False), both, strict=True):
                maximum = Tail.of(-exposures, tail).losses[:, -1]
                rows += [
                    (name, netting, sampling_date, *figures)
                    for name, *figures in zip(names, exposures.mean(axis=1), maximum, strict=True)
                    if name in wanted
                ]
    profile = pl.DataFrame(rows, PROFILE, orient="row").filter(
        ~pl.col("counterparty").is_in(list(failures))
    )
    order = ("counterparty", "netting", "sampling_date")
    return CreditExposure(profile.sort(order, descending=[False, True, False]), failures)


def _with_counterparty(positions: pl.DataFrame, only: str | None) -> pl.DataFrame:
    """Rows with the same id are legs of one trade, unless their counterparties differ."""
    owner, trade = pl.col("counterparty"), pl.col("id")
    positions = positions.filter(owner.is_not_null() if only is None else owner == only)
    is_shared = owner.n_unique().over("id") > 1
    return positions.with_columns(
        id=pl.when(is_shared).then(trade + " with " + owner).otherwise(trade)
    )


def _schedule(
    positions: pl.DataFrame, day: RiskDay
) -> Iterator[tuple[Trades, dict[date, set[str]]]]:
    """Trades, and the counterparties to sample among them on each date.

    All share today and the months in the settings, for as long as they have trades. A forward's
    exposure peaks on the eve of its end, so each also has dates of its own.
    """
    if positions.is_empty():
        return
    today, trades = day.dataset.date, Trades(positions).frozen(day.market)
    eves = _eves(trades, day)
    months = np.array([0, *day.settings.credit.months])
    shared = add_months(np.full(len(months), day_number(today)), months).astype("datetime64[D]")
    sampled = {each: {name for name in eves if each <= max(eves[name])} for each in shared.tolist()}
    yield trades, {each: names for each, names in sampled.items() if names}

    others: dict[frozenset[str], list[date]] = {}
    for eve in sorted(set().union(*eves.values()) - sampled.keys()):
        others.setdefault(frozenset(name for name in eves if eve in eves[name]), []).append(eve)
    for names, dates in others.items():
        own = positions.filter(pl.col("counterparty").is_in(list(names)))
        held = trades if len(positions) <= FEW_POSITIONS else Trades(own).frozen(day.market)
        yield held, {eve: set(names) for eve in dates}


def _eves(trades: Trades, day: RiskDay) -> dict[str, set[date]]:
    """For each counterparty, the days before its last trade and its largest trades end.

    A trade's size here is its value, plus two standard deviations of its FX and price risk over
    its life. A swap has neither by its end, so it seldom takes a date.
    """
    today, portfolio = day.dataset.date, trades.resolve(day.market, "id")
    dataset, trade = day.dataset, portfolio.group_of
    variances = ((portfolio.direct @ dataset.covariance) * portfolio.direct).sum(axis=1)
    settled_at_start = pl.when(pl.col("type").is_in(["fra", "rate_future"])).then("start")
    end = pl.coalesce("expiry", settled_at_start, "maturity", pl.lit(today + OPEN_ENDED))
    ends = trades.positions.select(
        "counterparty",
        eve=pl.max_horizontal(end - timedelta(days=1), today),
        value=pl.Series(portfolio.values[trade]),
        variance=pl.Series(np.abs(variances[trade]) / dataset.horizon_days),
    )
    eve = pl.col("eve")
    size = (
        pl.col("value").abs() + 2 * (pl.col("variance") * pl.business_day_count(today, eve)).sqrt()
    )
    by_date = ends.group_by("counterparty", "eve").agg(size=size.sum())
    largest = eve.top_k_by(["size", "eve"], LARGEST_ENDS)
    chosen = by_date.group_by("counterparty").agg(largest.append(eve.max()))
    return {name: set(dates) for name, dates in chosen.iter_rows()}


def _exposures(
    portfolio: Portfolio, owners: pl.Series, returns: FloatMatrix
) -> tuple[list[str], FloatMatrix]:
    """The counterparties, and their exposures on each path: first with netting, then without."""
    names = owners.unique(maintain_order=True).to_list()
    count = len(portfolio.groups)
    owner_of = np.empty(count, np.int64)
    owner_of[portfolio.group_of] = owners.cast(pl.Enum(names)).to_physical().to_numpy()
    add_up = summing(owner_of, len(names))
    exposures = np.empty((2, len(names), len(returns)))
    length = max(1, BLOCK_CELLS // count)
    for start in range(0, len(returns), length):
        paths = slice(start, start + length)
        values = portfolio.revalue(returns[paths])
        values += portfolio.values[:, np.newaxis]
        exposures[0, :, paths] = np.maximum(add_up @ values, 0)
        exposures[1, :, paths] = add_up @ np.maximum(values, 0, out=values)
    return names, exposures
