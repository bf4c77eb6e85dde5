"""All that is doubted in a day's positions, and how to say it."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import polars as pl

from varflow.analysis.position_checks.levels import LevelChecks
from varflow.analysis.position_checks.reconciliation import RECONCILIATION, reconcile, unreconciled
from varflow.analysis.position_checks.terms import term_issues
from varflow.core.errors import first_few
from varflow.core.text import shown
from varflow.market.market import Market
from varflow.products.issues import ISSUES, Suspicion, issues_of
from varflow.settings.checks import CheckSettings

# These are about a whole column, whichever row speaks for it.
_OF_COLUMNS = ["unused_column"]
_MOST_OF_A_KIND, _MOST_IDS = 4, 3
_NO_ISSUES, _NO_VALUES = ISSUES.to_frame(), RECONCILIATION.to_frame()


class Findings(NamedTuple):
    """Frames of ISSUES and of RECONCILIATION."""

    issues: pl.DataFrame
    reconciliation: pl.DataFrame


class PositionChecks:
    """What needs no market is worked out once, for all the days that these positions serve."""

    def __init__(self, positions: pl.DataFrame, checks: CheckSettings) -> None:
        self._positions, self._checks = positions, checks
        self._standing = term_issues(positions)
        self._levels = LevelChecks(positions)
        self._unstarted = positions.filter(
            pl.col("first_coupon").is_not_null(),
            pl.all_horizontal(pl.col("start", "start_tenor").is_null()),
        )

    def on(self, market: Market, valued: pl.DataFrame | None = None) -> Findings:
        """``valued`` are the positions whose `market_value` is of the market's own date."""
        found, rows = [self._standing, *self._levels.issues(market)], _NO_VALUES
        if self._unstarted.height:
            detail = "Its first coupon is yet to come, and is taken as regular. Give `start`."
            is_ahead = pl.col("first_coupon") > market.date
            found.append(issues_of(self._unstarted, [Suspicion("first_period", is_ahead, detail)]))
        found = [_live(each, market.date) for each in found if each.height]
        if valued is not None and valued["market_value"].null_count() < valued.height:
            reconciled = reconcile(valued, market)
            found.append(unreconciled(reconciled, self._checks.value_tolerance))
            rows = reconciled.select(RECONCILIATION.names())
        return Findings(
            heeded(pl.concat(found), self._checks.ignore) if found else _NO_ISSUES, rows
        )


def _live(issues: pl.DataFrame, day: date) -> pl.DataFrame:
    return issues.filter(
        pl.col("ends").fill_null(date.max).gt(day) | pl.col("kind").is_in(_OF_COLUMNS)
    )


def heeded(issues: pl.DataFrame, ignore: Collection[str]) -> pl.DataFrame:
    return issues.filter(~pl.col("kind").is_in(list(ignore))).sort(
        "kind", "file", "line", maintain_order=True
    )


def in_words(issues: pl.DataFrame) -> list[str]:
    """A few messages of each kind, each with the rows that it is about. All unused columns."""
    if issues.is_empty():
        return []
    causes = issues.group_by("kind", "detail", maintain_order=True).agg(
        pl.col("file", "line").first(), ids=pl.col("id").head(_MOST_IDS), count=pl.len()
    )
    messages = []
    for (kind,), rows in causes.group_by("kind", maintain_order=True):
        if kind in _OF_COLUMNS:
            messages += [f"{file}: {detail}" for file, detail in rows["file", "detail"].rows()]
            continue
        for row in rows.head(_MOST_OF_A_KIND).iter_rows(named=True):
            ids = first_few([shown(each)[1:-1] for each in row["ids"]], _MOST_IDS, row["count"])
            messages.append(f"{row['file']}, line {row['line']} (id {ids}): {row['detail']}")
        if others := rows["count"][_MOST_OF_A_KIND:].sum():
            messages[-1] += f" `varflow var --show issues` lists {others:,} more of this kind."
        messages[-1] += f' If it is right as it is, set ignore = ["{kind}"] under [checks].'
    return messages
