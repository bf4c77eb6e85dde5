"""Read actual P&L, and anyone's VaR forecasts with the P&L that followed."""

import polars as pl

from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.core.text import shown
from varflow.settings.sources import PnlSource
from varflow.sources.formats.dates import DateColumn
from varflow.sources.formats.numbers import NumberColumn
from varflow.sources.formats.records import BLANKS, Layout, Records, read_records
from varflow.sources.positions.book_paths import tidy_books

_ALIASES = {
    **dict.fromkeys(("pl", "pandl", "profitandloss", "profitloss"), "pnl"),
    "valueatrisk": "var",
    "expectedshortfall": "es",
}
_FIGURES = ("var", "es", "pnl", "risk_pnl", "actual_pnl")
_LABELS = ("date", "book", "method", "confidence")
_PNL = Layout("P&L", ("date", "book", "pnl"), ("date", "pnl"), ("pnl",), _ALIASES)
_FORECASTS = Layout(
    "VaR and P&L",
    (*_LABELS, *_FIGURES),
    ("date", "var", "pnl"),
    (*_FIGURES, "confidence"),
    _ALIASES,
)


def read_pnl(content: bytes, name: str, source: PnlSource) -> pl.DataFrame:
    """``date, book, pnl``, sorted. A file with no book column is the whole firm's."""
    days = _read_days(content, name, source, _PNL)
    if "book" not in days.columns:
        days = days.with_columns(book=pl.lit(FIRM))
    return days.select("date", "book", "pnl")


def read_forecasts(content: bytes, name: str, source: PnlSource | None = None) -> pl.DataFrame:
    """``date, var, pnl``, sorted, with their signs as written.

    Also ``book, method, confidence, es, risk_pnl`` and ``actual_pnl``, where the file has them.
    """
    days = _read_days(content, name, source or PnlSource(path=name), _FORECASTS)
    if days.is_empty():
        raise InputError(f"{name} has no rows under its header.")
    return days.select(*_FORECASTS.required, pl.exclude(*_FORECASTS.required, "line"))


def _read_days(content: bytes, name: str, source: PnlSource, layout: Layout) -> pl.DataFrame:
    records = read_records(content, name, source, layout)
    given = records.cells.columns
    key = [column for column in _LABELS if column in given]
    figures = [column for column in _FIGURES if column in given]
    if "book" in given:
        tidy_books(records)
    numbers = {column: NumberColumn(records.of(column), BLANKS) for column in figures}
    if "confidence" in given:
        numbers["confidence"] = NumberColumn(records.of("confidence"), BLANKS, "%", small=True)
    records.read_numbers(numbers)
    records.read_dates([DateColumn("date", records.of("date"))])
    # A row with no figures is a holiday.
    records.cells = records.cells.filter(pl.any_horizontal(pl.col(figures).is_not_null()))
    records.require(*key, *(column for column in figures if column in layout.required))
    days = records.problems.without_bad_rows(records.cells)
    days = days.unique([*key, *figures], keep="first", maintain_order=True)
    _report_conflicts(days, key, records)
    records.problems.raise_any()
    return days.sort(key)


def _report_conflicts(days: pl.DataFrame, key: list[str], records: Records) -> None:
    later = days.with_columns(first=pl.col("line").min().over(key)).filter(
        pl.col("line") > pl.col("first")
    )
    records.problems.add(
        later,
        lambda row: (
            f"line {row['first']} has other figures for {row['date']}"
            + (f" and book {shown(row['book'])}" if "book" in row else "")
            + ". Keep one row for each day and book."
        ),
    )
