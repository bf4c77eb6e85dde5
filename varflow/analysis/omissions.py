"""Why an analysis of a day was left out."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import polars as pl

from varflow.core.books import FIRM

ALL = "all"


class Omission(NamedTuple):
    """``analysis`` is the name of the view that lacks rows, or ``ALL``."""

    analysis: str
    cause: Literal["failed", "book_failed", "too_large", "inputs_changed", "pruned"]
    reason: str
    counterparty: str | None = None
    book: str = FIRM


INPUTS_CHANGED = Omission(
    ALL,
    "inputs_changed",
    "The inputs or settings have changed since this date was run. Run it again.",
)


def omissions(omitted: Sequence[Omission]) -> pl.DataFrame:
    return pl.DataFrame(omitted, dict.fromkeys(Omission._fields, pl.String), orient="row")
