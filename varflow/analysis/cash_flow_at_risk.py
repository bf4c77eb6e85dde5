"""How far each coming quarter's cash flow could fall short of what is expected."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from varflow.analysis.credit_market import Simulation
from varflow.analysis.measure import in_book_order, within
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.books import FIRM, BookTree, with_parents
from varflow.pricing.trades import Trades
from varflow.var.numerics.tail import Tail
from varflow.var.risk_day import RiskDay

CASH_FLOW_AT_RISK = pl.Schema(
    {
        "book": pl.String,
        "quarter_end": pl.Date,
        **dict.fromkeys(("expected", "low", "at_risk"), pl.Float64),
        **dict.fromkeys(("cumulative_expected", "cumulative_at_risk"), pl.Float64),
    }
)


def cash_flow_at_risk(day: RiskDay, book: str = FIRM) -> tuple[pl.DataFrame, dict[str, str]]:
    """A row for each book and calendar quarter, and the books that failed (Linsmeier and Pearson).

    Each path moves month by month, and a month's payments are settled in the market at its end.
    ``low`` is the net receipt, in the base currency, that the quarter beats with the confidence
    under [credit]; ``at_risk`` is its distance below ``expected``. The cumulative figures are the
    same for all that is received from today to the quarter's end.
    """
    failed = day.failures
    if day.left_out:
        day = replace(day, trades=Trades(day.positions.filter(~day.portfolio.is_unvalued)))
    simulation, today = Simulation(day), day.dataset.date
    trades, tail = Trades(simulation.positions_of(book)).frozen(day.market), simulation.tail()
    moved = np.zeros((day.settings.credit.paths, len(day.dataset.series)))
    tree = BookTree.over(trades.resolve(day.market).groups)
    quarter, so_far = np.zeros((2, len(tree.books), len(moved)))
    rows: list[tuple] = []
    failures: dict[str, str] = {}
    for month, (start, end) in enumerate(_months(today, day.settings.credit.quarters)):
        days = simulation.business_days(end)
        moved += np.sqrt(days - simulation.business_days(start)) * simulation.daily_moves(month)
        portfolio = trades.resolve(replace(simulation.forward_market(end), date=start))
        failures = portfolio.failures | failures
        quarter += tree.add_up(portfolio.paid(moved + simulation.drifts(days), (end - start).days))
        if end.month % 3 == 0:
            so_far += quarter
            (expected, low), (total, total_low) = _spread(quarter, tail), _spread(so_far, tail)
            figures = np.column_stack([expected, low, expected - low, total, total - total_low])
            rows += [(name, end, *row) for name, row in zip(tree.books, figures, strict=True)]
            quarter[:] = 0
    frame = pl.DataFrame(rows, CASH_FLOW_AT_RISK, orient="row").filter(
        within(book), ~pl.col("book").is_in([*failed, *with_parents(failures)])
    )
    return in_book_order(frame), failures


def _months(today: date, quarters: int) -> Iterator[tuple[date, date]]:
    """From today to this month's end, then each month, until so many quarters have ended."""
    first = (np.datetime64(today) + 1).astype("datetime64[M]")
    count = 3 * quarters - first.astype(int) % 3
    ends = ((first + 1 + np.arange(count)).astype("datetime64[D]") - 1).tolist()
    return pairwise([today, *ends])


def _spread(received: FloatMatrix, tail: int) -> tuple[Floats, Floats]:
    """Each row's mean, and its ``tail``-th lowest."""
    return received.mean(axis=1), -Tail.of(received, tail).losses[:, -1]
