"""What the commands that value positions share: their options, and how they end."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from varflow.cli.options import Format
from varflow.cli.output import print_frame, printable, warn

if TYPE_CHECKING:
    import polars as pl

    from varflow.api.inputs import Inputs


# How a table's heading gives each key that is the same in all of its rows.
HEADINGS = {
    "date": "{}",
    "since": "since {}",
    "book": "{}",
    "benchmark": "against {}",
    "method": "{}",
    "confidence": "confidence {}",
    "horizon_days": "{}-day",
    "loss": "a loss of {:,.2f}",
    "base_currency": "in {}",
}


def option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


DatasetOption = Annotated[
    Path | None,
    option("--dataset", "FILE", "A RiskMetrics volatility file, in place of a project's market."),
]
PositionsOption = Annotated[
    list[Path] | None,
    option("--positions", "FILE", "Positions, in place of a project's. May be repeated."),
]
BookOption = Annotated[str, option("--book", "BOOK", "A book; by default the whole firm.")]
MethodOption = Annotated[
    list[str] | None, option("--method", "NAME", "A VaR method. May be repeated.")
]
ConfidenceOption = Annotated[
    list[float] | None, option("--confidence", "LEVEL", "Such as 0.99. May be repeated.")
]
HorizonOption = Annotated[
    list[int] | None, option("--horizon", "DAYS", "In business days. May be repeated.")
]
MappingOption = Annotated[str | None, option("--mapping", "NAME", "The cash-flow map.")]
BaseCurrencyOption = Annotated[
    str | None, option("--base-currency", "CODE", "The currency of the results.")
]


def inputs_from(
    project: Path,
    date: datetime.date | None = None,
    dataset: Path | None = None,
    positions: list[Path] | None = None,
    method: list[str] | None = None,
    confidence: list[float] | None = None,
    horizon: list[int] | None = None,
    mapping: str | None = None,
    base_currency: str | None = None,
) -> "Inputs":
    from varflow.api.inputs import Inputs, once_each

    return Inputs(
        once_each(lambda warning: warn([warning])),
        project,
        date,
        dataset,
        positions or (),
        method or (),
        confidence or (),
        horizon or (),
        mapping,
        base_currency,
    )


def finish(
    frame: "pl.DataFrame", format: Format, inputs: "Inputs", book: str = "firm", footnote: str = ""
) -> None:
    """Print the rows, and fail if the book has: as bad input, if its file was named."""
    show_rows(frame, format)
    if footnote:
        print(f"\n{printable(footnote)}")
    if book in inputs.failures:
        raise typer.Exit(2 if inputs.positions else 1)


def show_rows(frame: "pl.DataFrame", format: Format) -> None:
    print_frame(_under_a_heading(frame) if format == Format.table else frame, format)


def _under_a_heading(frame: "pl.DataFrame") -> "pl.DataFrame":
    """Print once what every row shares, and leave out empty columns, so that a table fits."""
    if frame.is_empty():
        return frame
    shared = [name for name in HEADINGS if name in frame.columns and frame[name].n_unique() == 1]
    shared = [name for name in shared if frame[name][0] is not None]
    if shared:
        heading = ", ".join(HEADINGS[name].format(frame[name][0]) for name in shared)
        print(printable(heading), end="\n\n")
    empty = [column.name for column in frame if column.null_count() == frame.height]
    return frame.drop(*shared, *empty)
