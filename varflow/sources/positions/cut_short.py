"""A text file that broke off inside its last figure, and so still reads as whole."""

import re
from collections.abc import Callable

import polars as pl

from varflow.products.issues import Suspicion, with_doubts

_TAIL_BYTES = 64
_LAST_FIGURE = re.compile(rb"[,;|\t][-+ ]*(?P<digits>\d+)(\.\d*)?(?P<line_end>[\r\n]*)\Z")
_DETAIL = (
    "The file stops inside this row's last figure, which is shorter than in the file before, so it "
    "may be cut short. Get it again."
)


def doubt_if_cut(
    positions: pl.DataFrame, content: bytes, before: Callable[[], bytes]
) -> pl.DataFrame:
    """Some systems never end their last line, so the file ``before`` it must have."""
    now = _LAST_FIGURE.search(content[-_TAIL_BYTES:])
    if not now or now["line_end"]:
        return positions
    then = _LAST_FIGURE.search(before()[-_TAIL_BYTES:])
    if not then or not then["line_end"] or len(then["digits"]) <= len(now["digits"]):
        return positions
    is_last = pl.col("line") == pl.col("line").max()
    return with_doubts(positions, [Suspicion("cut_short", is_last, _DETAIL)])
