"""Rows go to standard output; messages and warnings go to standard error."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from varflow.cli.options import Format
from varflow.core.text_table import Row, printable, table

if TYPE_CHECKING:
    import polars as pl

_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[+-](?![\d.]+(e[+-]?\d+)?$)")


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def print_frame(frame: "pl.DataFrame", format: Format) -> None:
    print_rows(frame.columns, frame.iter_rows(), format)


def print_rows(columns: Sequence[str], rows: Iterable[Row], format: Format) -> None:
    """CSV and JSON keep every digit; a table rounds for the eye."""
    try:
        _write(columns, rows, format)
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _write(columns: Sequence[str], rows: Iterable[Row], format: Format) -> None:
    if format == Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(_csv_cell, columns))
        writer.writerows(map(_csv_cell, row) for row in rows)
    elif format == Format.json:
        opening = "["
        for row in rows:
            record = json.dumps(dict(zip(columns, map(_plain, row), strict=True)), default=str)
            sys.stdout.write(f"{opening}\n  {record}")
            opening = ","
        print("[]" if opening == "[" else "\n]")
    else:
        print(table(columns, list(rows)))
    sys.stdout.flush()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return float(value) if isinstance(value, Decimal) else value
