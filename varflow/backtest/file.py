"""A backtest of anyone's VaR and P&L, from a file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from varflow.backtest.record import Forecast, Model, TrackRecord, books_by_days
from varflow.backtest.request import Request
from varflow.backtest.tables import backtest_table
from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.settings.sources import PnlSource
from varflow.sources.formats.files import read_file
from varflow.sources.pnl import read_forecasts

_KINDS = {"pnl": "hypothetical", "actual_pnl": "actual", "risk_pnl": "risk"}


def backtest_file(
    path: Path,
    request: Request,
    warn: Callable[[str], None] = lambda warning: None,
    source: PnlSource | None = None,
) -> pl.DataFrame:
    """Each row's VaR is the forecast for that row's P&L. ``source`` says how to read it."""
    rows = read_forecasts(read_file(path), str(path), source)
    rows = _completed(rows, str(path), request, warn)
    books = request.books(rows["book"].unique())
    dates = np.unique(rows["date"].to_numpy())
    by_model = rows.partition_by("method", "confidence", as_dict=True)
    forecasts = {
        Model(*key): Forecast(*books_by_days(part, books, dates, "var", "es"))
        for key, part in sorted(by_model.items())
        if request.wants(*key)
    }
    if not forecasts:
        raise request.nothing_found(by_model)
    pnl = {
        kind: books_by_days(_one_a_day(rows, column, str(path)), books, dates, column)[0]
        for column, kind in _KINDS.items()
        if column in rows.columns
    }
    return backtest_table(TrackRecord(tuple(books), dates, pnl, forecasts), request)


def _completed(
    rows: pl.DataFrame, name: str, request: Request, warn: Callable[[str], None]
) -> pl.DataFrame:
    """With every optional column that labels a row, and with a loss positive in VaR and ES."""
    if "confidence" not in rows.columns and request.confidence is None:
        raise InputError(
            f"{name} does not say what confidence its VaR has. Give it, as in --confidence 0.99."
        )
    defaults = {
        "book": pl.lit(FIRM),
        "method": pl.lit(request.method or "file"),
        "confidence": pl.lit(request.confidence, pl.Float64),
        "es": pl.lit(None, pl.Float64),
    }
    rows = rows.with_columns(**{key: value for key, value in defaults.items() if key not in rows})
    level = pl.col("confidence")
    rows = rows.with_columns(pl.when(level > 1).then(level / 100).otherwise(level).round(12))
    if not (wrong := rows.filter(~level.is_between(0.5, 1, "none").fill_null(False))).is_empty():
        raise InputError(
            f"{name}: the confidence on {wrong['date'][0]} is not between 0.5 and 1. "
            f"Write it as 0.99 or 99."
        )
    for column in ("var", "es"):
        if (rows[column] < 0).any() and not (rows[column] > 0).any():
            warn(f"{name} gives {column} as negative numbers. They are read as the size of a loss.")
            rows = rows.with_columns(-pl.col(column))
    return rows


def _one_a_day(rows: pl.DataFrame, column: str, name: str) -> pl.DataFrame:
    values = rows.select("date", "book", column).drop_nulls().unique(maintain_order=True)
    if not (twice := values.filter(pl.struct("date", "book").is_duplicated())).is_empty():
        raise InputError(
            f"{name}: {twice['book'][0]} has two values of {column} on {twice['date'][0]}. "
            f"Every method and confidence is tested against the same P&L: make them agree."
        )
    return values
