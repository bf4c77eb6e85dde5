"""The hedge that leaves the least parametric VaR (Henrard, section 8.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from varflow.analysis.linear import LinearVar
from varflow.analysis.measure import Measure, quotient
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.books import FIRM
from varflow.core.errors import InputError, listed, nearest
from varflow.var.risk_day import RiskDay

# When a mix of hedges has this small a share of their risk, they are one and the same.
SAME = 1e-7
# At this share, a slight change in a correlation would change the best amounts a great deal.
ALIKE = 1e-2


@dataclass(frozen=True)
class _Hedges:
    """What can be bought. One unit is 1 of base currency in a series, or a trade as it stands."""

    names: list[str]
    exposures: FloatMatrix
    is_trade: list[bool]
    notionals: Sequence[float | None]


def best_hedge(
    day: RiskDay,
    measure: Measure,
    book: str = FIRM,
    series: Sequence[str] = (),
    trades: RiskDay | None = None,
    each: bool = False,
    warn: Callable[[str], None] = lambda warning: None,
) -> pl.DataFrame:
    """How much of each series and trade to add, and the VaR that is then left.

    ``trades`` is the same day holding those that may be used.
    The amounts λ minimise |P + Hλ|, by least squares. With ``each``, every hedge is used alone
    and the best comes first. With neither series nor trades, each series is tried alone.
    """
    linear = LinearVar(day, measure)
    if not series and trades is None:
        moves = linear.root.any(axis=0)
        series, each = np.array(day.dataset.series)[moves].tolist(), True
    hedges = _hedges(linear, series, trades)
    target = linear.vectors(linear.of_book(book))
    vectors = linear.vectors(hedges.exposures)
    lengths = np.linalg.norm(vectors, axis=1)
    for place in np.flatnonzero(lengths == 0):
        warn(f"{hedges.names[place]} has no risk, so it hedges nothing.")
    per_length = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    units = vectors * per_length[:, np.newaxis]
    if each:
        sizes = -units @ target
        left = np.linalg.norm(target + sizes[:, np.newaxis] * units, axis=1)
    else:
        sizes = _together(units, target, warn)
        left = np.full(len(sizes), np.linalg.norm(target + sizes @ units))
    amount, is_trade = pl.col("amount"), pl.col("is_trade")
    frame = pl.DataFrame(
        {
            "hedge": pl.Series(hedges.names, dtype=pl.String),
            "amount": sizes * per_length + 0.0,
            "is_trade": pl.Series(hedges.is_trade, dtype=pl.Boolean),
            "notional": pl.Series(hedges.notionals, dtype=pl.Float64),
            "var_before": np.full(len(sizes), np.linalg.norm(target)),
            "var_after": left,
        }
    ).select(
        "hedge",
        pl.when(~is_trade).then(amount).alias("exposure"),
        pl.when(is_trade).then(amount).alias("multiple"),
        (amount * pl.col("notional")).alias("notional"),
        "var_before",
        "var_after",
        (1 - quotient("var_after", "var_before")).alias("reduction"),
    )
    return measure.label(frame.sort("var_after", maintain_order=True), book)


def _together(units: FloatMatrix, target: Floats, warn: Callable[[str], None]) -> Floats:
    sizes, _, _, singular_values = np.linalg.lstsq(units.T, -target, rcond=SAME)
    if np.count_nonzero(singular_values > ALIKE) < np.count_nonzero(units.any(axis=1)):
        warn(
            "Some of these hedges move as one, or nearly, so quite different amounts would do "
            "about as well. Leave one of them out for an answer that holds from day to day."
        )
    return sizes.astype(float)


def _hedges(linear: LinearVar, series: Sequence[str], trades: RiskDay | None) -> _Hedges:
    dataset = linear.day.dataset
    names = list(dict.fromkeys(name.strip().upper() for name in series))
    exposures = np.zeros((len(names), len(dataset.series)))
    for row, name in enumerate(names):
        if name not in dataset.column:
            raise InputError(
                f'There is no series "{name}" on {dataset.date}. {nearest(name, dataset.series)}'
            )
        exposures[row, dataset.column[name]] = 1.0
    if trades is None:
        return _Hedges(names, exposures, [False] * len(names), [None] * len(names))
    portfolio = trades.trades.resolve(trades.market, by="id")
    if portfolio.failures:
        problems = [f"{trade}: {reason}" for trade, reason in portfolio.failures.items()]
        raise InputError(f"These hedges cannot be valued:\n{listed(problems)}")
    # An id that several books hold is one hedge, whose rows need not share a currency or type.
    notional = dict(trades.positions.filter(pl.col("id").is_unique())["id", "notional"].iter_rows())
    return _Hedges(
        [*names, *portfolio.groups],
        np.vstack([exposures, linear.of_groups(portfolio)]),
        [False] * len(names) + [True] * len(portfolio.groups),
        [None] * len(names) + [notional.get(trade) for trade in portfolio.groups],
    )
