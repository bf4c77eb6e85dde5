"""How a text file ends. One that broke off inside its last figure still reads as whole."""

import re
from collections.abc import Callable

_TAIL_BYTES = 64
_LAST_FIGURE = re.compile(
    rb"[,;|\t](?P<cell>[-+ ]*(?P<figure>(?P<whole>\d+)(\.\d*)?))(?P<line_end>[\r\n]*)\Z"
)


def cut_cell(content: bytes, before: Callable[[], bytes], counts_decimals: bool) -> bytes:
    """The last cell, if it seems cut short. Some systems never end their last line, so the file
    ``before`` this one must have, and its figure must have been longer."""
    now = _LAST_FIGURE.search(content[-_TAIL_BYTES:])
    if not now or now["line_end"]:
        return b""
    then, part = (
        _LAST_FIGURE.search(before()[-_TAIL_BYTES:]),
        "figure" if counts_decimals else "whole",
    )
    # A last zero is often left out.
    is_cut = then and then["line_end"] and len(now[part]) + counts_decimals < len(then[part])
    return now["cell"] if is_cut else b""
