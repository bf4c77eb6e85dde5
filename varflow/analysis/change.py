"""Why VaR moved between two dates (Henrard, section 10.4)."""

import numpy as np
import polars as pl

from varflow.analysis.linear import LinearVar
from varflow.analysis.measure import Measure
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.books import in_tree_order
from varflow.var.risk_day import RiskDay


def var_change(earlier: RiskDay, later: RiskDay, measure: Measure) -> pl.DataFrame:
    """Update the exposures, then the volatilities, then the correlations: the steps add up.

    A book that exists on one date only has no VaR on the other. One that failed on either date
    has no row. Series that are new enter with the positions, with their later covariance among
    themselves; their correlation with the old ones enters with the correlations.
    """
    before, after = LinearVar(earlier, measure), LinearVar(later, measure)
    failed = earlier.failures.keys() | later.failures.keys()
    books = in_tree_order({*earlier.books, *later.books} - failed)
    exposures = _of_books(after, books)

    old_root = np.zeros((len(before.root), len(later.dataset.series)))
    is_new = np.array([name not in earlier.dataset.column for name in later.dataset.series], bool)
    kept = [earlier.dataset.column[name] for name in np.array(later.dataset.series)[~is_new]]
    old_root[:, ~is_new] = before.root[:, kept]
    old_sigma, new_sigma = np.linalg.norm(old_root, axis=0), np.linalg.norm(after.root, axis=0)
    was_still = old_sigma == 0
    growth = np.divide(new_sigma, old_sigma, out=np.zeros_like(new_sigma), where=~was_still)

    def var_under(root: FloatMatrix, apart: np.ndarray) -> Floats:
        return np.hypot(np.linalg.norm(exposures @ root.T, axis=1), after.var(exposures * apart))

    start = before.var(_of_books(before, books))
    with_positions = var_under(old_root, is_new)
    with_volatilities = var_under(old_root * growth, was_still)
    end = after.var(exposures)
    frame = pl.DataFrame(
        {
            "book": pl.Series(books, dtype=pl.String),
            "since": pl.Series([earlier.dataset.date] * len(books), dtype=pl.Date),
            "var_before": start,
            "positions": with_positions - start,
            "volatilities": with_volatilities - with_positions,
            "correlations": end - with_volatilities,
            "var": end,
            "change": end - start,
        }
    )
    return measure.label(frame)


def _of_books(linear: LinearVar, books: list[str]) -> FloatMatrix:
    """It never asks for the day's tree, so a day whose map was restored is not priced again."""
    held = dict(zip(linear.day.books, linear.exposures, strict=True))
    exposures = np.zeros((len(books), len(linear.day.dataset.series)))
    for row, book in enumerate(books):
        exposures[row] = held.get(book, 0.0)
    return exposures
