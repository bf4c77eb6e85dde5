"""How much a file may hold. Each limit is far above real use, and guards memory and time."""

from varflow.core.errors import InputError

MAX_FILE_BYTES = 1024**3
MAX_UNPACKED_BYTES = 1024**3
MAX_DOWNLOAD_BYTES = 200 * 1024**2
MAX_PARTS = 200
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 300_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_UNWRITTEN_CELLS = 5_000_000
MAX_SERIES = 10_000
MAX_BOOK_DEPTH = 20


def megabytes(size: int) -> str:
    return f"{size / 1024**2:,.0f} MB"


def check_limit(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has {count:,} {what}, and the limit is {limit:,}. Split it into smaller files."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, columns, MAX_COLUMNS, "columns")
    check_limit(name, rows * columns, MAX_CELLS, "cells")


def check_filled(name: str, lines: int, columns: int, size: int) -> None:
    """A cell takes memory even where its line stops short, so a small file could take gigabytes."""
    if lines * columns > max(MAX_UNWRITTEN_CELLS, 10 * size):
        raise InputError(
            f"{name} has {columns:,} columns, and most of its {lines:,} lines are blank or far "
            f"shorter. Remove the blank lines, or give each line all its separators."
        )
