"""What is doubted in a position that is valued all the same."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from varflow.products.terms.columns import DOUBTS
from varflow.settings.checks import IssueKind

# ``ends`` is the position's last day, where that is a date.
ISSUES = pl.Schema(
    dict.fromkeys(("book", "id", "kind", "detail", "file"), pl.String)
    | {"line": pl.Int64, "ends": pl.Date}
)
# An NDF outlives its `expiry`.
_EXPIRY = pl.when(pl.col("type") != "ndf").then("expiry")
_ENDS = pl.when(pl.col("maturity_tenor").is_null()).then(pl.coalesce(_EXPIRY, "maturity"))


class Suspicion(NamedTuple):
    """The rows where ``holds`` have an issue. ``detail`` says what is odd, and what to do."""

    kind: IssueKind
    holds: pl.Expr
    detail: pl.Expr | str

    @property
    def text(self) -> pl.Expr:
        return pl.lit(self.detail) if isinstance(self.detail, str) else self.detail


def issues_of(rows: pl.DataFrame, suspicions: Iterable[Suspicion]) -> pl.DataFrame:
    """A frame of ISSUES."""
    found = [
        rows.lazy()
        .with_columns(kind=pl.lit(each.kind), detail=each.text, ends=_ENDS, holds=each.holds)
        .filter("holds")
        .select(ISSUES.names())
        for each in suspicions
        if rows.select(each.holds.any()).item()
    ]
    return pl.concat([ISSUES.to_frame(), *pl.collect_all(found)])


def with_doubts(rows: pl.DataFrame, suspicions: Iterable[Suspicion]) -> pl.DataFrame:
    """Keep what only a file can show with its rows: a line each, of a kind, a tab and a detail."""
    for each in suspicions:
        if rows.select(each.holds.any()).item():
            entry = pl.concat_str(pl.lit(f"{each.kind}\t"), each.text.str.replace_all(r"\s", " "))
            earlier = [DOUBTS] if DOUBTS in rows.columns else []
            lines = pl.concat_str(*earlier, entry, separator="\n", ignore_nulls=True)
            kept = pl.col(DOUBTS) if earlier else None
            rows = rows.with_columns(pl.when(each.holds).then(lines).otherwise(kept).alias(DOUBTS))
    return rows


def doubts_kept(positions: pl.DataFrame) -> pl.DataFrame:
    """A frame of ISSUES, from ``with_doubts``."""
    entries = positions.select("book", "id", "file", "line", DOUBTS, ends=_ENDS).drop_nulls(DOUBTS)
    entry = pl.col(DOUBTS).str.splitn("\t", 2).struct.rename_fields(["kind", "detail"])
    entries = entries.with_columns(pl.col(DOUBTS).str.split("\n")).explode(DOUBTS)
    return entries.with_columns(entry).unnest(DOUBTS).select(ISSUES.names())


def figure(number: pl.Expr) -> pl.Expr:
    """A number for a message."""
    return number.round_sig_figs(6).cast(pl.String).str.strip_suffix(".0")
