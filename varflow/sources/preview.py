"""What a file is read as, in a form for a person to check."""

from dataclasses import dataclass
from typing import get_args

import polars as pl

from varflow.core.series import PriceKind
from varflow.core.text import counted, name_key, shown_list
from varflow.settings.sources import PnlSource, PositionsSource, RatesSource, Source
from varflow.sources.formats.raw_table import TextRows
from varflow.sources.formats.tables import read_tables

_POSITION_WORDS = {
    *("id", "book", "type", "notional", "maturity", "maturitydate", "quantity", "counterparty"),
    *("cusip", "isin", "parvalue", "marketvalue", "tradeid"),
}
_UNITS = {"spread": "basis points", "volatility": "percent"}
_PNL_WORDS = {"pnl", "pl", "pandl", "profitandloss", "profitloss"}


@dataclass(frozen=True)
class Preview:
    rows: pl.DataFrame
    summary: str
    notes: list[str]
    positions: pl.DataFrame | None = None


def kind_of(content: bytes, name: str, source: Source) -> str:
    """Whether a file holds "positions", "pnl" or "rates", by the names in its first rows."""
    from varflow.sources.positions.export import heads_positions
    from varflow.sources.positions.nport.filing import is_filing

    if is_filing(content):
        return "positions"
    kinds = set()

    def look(rows: TextRows) -> None:
        for row in rows[:50]:
            words = set(map(name_key, row[:200]))
            if len(words & _POSITION_WORDS) >= 2 or heads_positions(row):
                kinds.add("positions")
            elif "date" in words and words & _PNL_WORDS:
                kinds.add("pnl")

    read_tables(content, name, source, look)
    return next((kind for kind in ("positions", "pnl") if kind in kinds), "rates")


def preview(content: bytes, name: str, source: Source) -> Preview:
    if isinstance(source, RatesSource):
        return _rates(content, name, source)
    if isinstance(source, PositionsSource):
        return _positions(content, name, source)
    assert isinstance(source, PnlSource)
    return _pnl(content, name, source)


def _span(dates: pl.Series) -> str:
    first, last = dates.min(), dates.max()
    if first is None:
        return ""
    return f", dated {first!s}" if first == last else f", from {first!s} to {last!s}"


def _rates(content: bytes, name: str, source: RatesSource) -> Preview:
    from varflow.sources.rates.read import read_rates

    reading = read_rates(content, name, source)
    quotes, notes = reading.quotes, list(reading.notes)
    summary = (
        f"Read {counted(quotes.height, 'quote')} of {quotes['series'].n_unique():,} series"
        f"{_span(quotes['date'])} (layout: {reading.publisher})."
    )
    for quote, basis in quotes.select("quote", "basis").unique().sort("quote", "basis").rows():
        if quote in get_args(PriceKind):
            summary += f" Kind: {quote}, shown in {_UNITS.get(quote, basis)}."
        elif quote != "price":
            summary += f" Yields: {quote}, {basis}."
        elif basis not in ("", "USD"):
            crosses = quotes.filter(quote=quote, basis=basis)["series"].unique().sort().to_list()
            notes.append(
                f"{name} has no dollar rate for {basis} on some or all dates, and there "
                f"{shown_list(crosses, 4)} is shown in {basis} per unit. A run takes {basis}.XS "
                "from another source."
            )
    return Preview(quotes.select("date", "series", "value"), summary, notes)


def _positions(content: bytes, name: str, source: PositionsSource) -> Preview:
    from varflow.sources.positions.layout import LAYOUT
    from varflow.sources.positions.read import read_positions

    reading = read_positions(content, name, source)
    positions = reading.positions
    used = [column.name for column in positions if column.null_count() < len(column)]
    shown = []
    for column in LAYOUT.columns:
        # A tenor or a series goes back into the column that it was written in.
        others = [other for other in (f"{column}_tenor", f"{column}_series") if other in used]
        if others:
            shown.append(pl.coalesce(pl.col(column).cast(pl.String), *others))
        elif column in used or column in LAYOUT.required:
            shown.append(pl.col(column))
    summary = (
        f"Read {counted(positions.height, 'position')} in "
        f"{counted(positions['book'].n_unique(), 'book')}{_span(positions['as_of'])}."
    )
    return Preview(positions.select(shown), summary, reading.notes, positions)


def _pnl(content: bytes, name: str, source: PnlSource) -> Preview:
    from varflow.sources.pnl import read_pnl

    pnl = read_pnl(content, name, source)
    summary = f"Read {counted(pnl.height, 'row')} of P&L{_span(pnl['date'])}."
    return Preview(pnl, summary, [])
