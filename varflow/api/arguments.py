"""The forms in which the Python API takes dates, files and lists."""

import datetime as dt
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from varflow.core.errors import InputError

Day = dt.date | str
File = str | os.PathLike[str]
Positions = File | pl.DataFrame | Sequence[File | pl.DataFrame]


def as_date(day: Day | None) -> dt.date | None:
    if isinstance(day, dt.datetime):
        return day.date()
    if day is None or isinstance(day, dt.date):
        return day
    try:
        return dt.date.fromisoformat(str(day).strip())
    except ValueError:
        raise InputError(f'"{day}" is not a date. Write it as YYYY-MM-DD.') from None


def as_tuple(given: object) -> tuple[Any, ...]:
    """None, one value, or several."""
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str | pl.DataFrame):
        return tuple(given)
    return (given,)


def as_path(file: File) -> Path:
    return Path(file).expanduser()


def as_files(positions: Positions | None) -> list[Path | pl.DataFrame]:
    files = []
    for each in as_tuple(positions):
        if not isinstance(each, str | os.PathLike | pl.DataFrame):
            raise InputError(
                "Give positions as a file's path or a polars frame, or a list of them."
            )
        files.append(each if isinstance(each, pl.DataFrame) else as_path(each))
    return files
