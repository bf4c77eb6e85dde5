"""Doubting the last row of a file that may have broken off."""

from collections.abc import Callable

import polars as pl

from varflow.products.issues import Suspicion, with_doubts
from varflow.sources.formats.endings import cut_cell

_DETAIL = (
    "The file stops inside this row's last figure, which is shorter than in the file before, so it "
    "may be cut short. Get it again."
)


def doubt_if_cut(
    positions: pl.DataFrame, content: bytes, before: Callable[[], bytes]
) -> pl.DataFrame:
    if not cut_cell(content, before, counts_decimals=False):
        return positions
    is_last = pl.col("line") == pl.col("line").max()
    return with_doubts(positions, [Suspicion("cut_short", is_last, _DETAIL)])
