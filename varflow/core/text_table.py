"""Rows as aligned plain text."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

Row = Sequence[Any]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MONEY = re.compile(
    r"(?!pnl_over)(\w+_)?(var|es|pnl|exposure)(_before|_after|_low|_high)?|\S+ [\d.]+%( \d+d)?"
    r"|pv|amount|notional|loss|limit|used|change|positions|volatilities|correlations|benefit"
    r"|component|standalone|incremental|(un)?diversifi\w+"
    r"|fx|rates|spread|equity|commodity|volatility"
)
_MOST_DECIMALS = 6
_LARGE = 10_000


def printable(text: str) -> str:
    """Text that cannot send commands to a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def table(columns: Sequence[str], rows: Sequence[Row]) -> str:
    aligned = [
        _aligned(printable(name), [row[index] for row in rows])
        for index, name in enumerate(columns)
    ]
    return "\n".join("  ".join(line).rstrip() for line in zip(*aligned, strict=True))


def _aligned(name: str, values: list[Any]) -> list[str]:
    given = [value for value in values if value is not None]
    numeric = bool(given) and all(type(value) in (int, float, Decimal) for value in given)
    cells = _numbers(name, values) if numeric else [_text(value) for value in values]
    width = max(map(len, [name, *cells]))
    return [
        cell.rjust(width) if numeric else cell.ljust(width) for cell in [name, "-" * width, *cells]
    ]


def _numbers(name: str, values: list[Any]) -> list[str]:
    """Money has two decimals. Any other column has those that its values need, the same for all."""
    if all(value is None or type(value) is int for value in values):
        return ["" if value is None else str(value) for value in values]
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    largest = max(sizes, default=0)
    # Exchange rates may stand in one column with an index in the tens of thousands.
    if (_MONEY.fullmatch(name) and largest >= 10) or (largest >= _LARGE and min(sizes) >= 1):
        decimals = 2
    else:
        exact = (n for n in range(_MOST_DECIMALS) if all(round(x, n) == x for x in sizes))
        decimals = next(exact, _MOST_DECIMALS)
    return ["" if value is None else f"{value:z,.{decimals}f}" for value in values]


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else printable(str(value)).replace("\n", " ")
