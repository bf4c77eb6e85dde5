"""`varflow what-if`."""

from pathlib import Path
from typing import Annotated

import typer

from varflow.cli import risk_options as shared
from varflow.cli.options import HERE, DateOption, Format, FormatOption, ProjectOption
from varflow.core.errors import InputError


def command(
    trades: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Proposed trades, laid out as positions."),
    ] = None,
    volatility: Annotated[
        list[str] | None,
        shared.option("--volatility", "SERIES=SIZE", "As EUR.XS=0.8% or 'USD.Z*=2x'. Repeatable."),
    ] = None,
    correlation: Annotated[
        list[str] | None,
        shared.option("--correlation", "A,B=VALUE", "As EUR.XS,GBP.XS=0.9. Repeatable."),
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Let other correlations give way to those given.")
    ] = False,
    project: ProjectOption = HERE,
    date: DateOption = None,
    dataset: shared.DatasetOption = None,
    positions: shared.PositionsOption = None,
    book: shared.BookOption = "firm",
    method: shared.MethodOption = None,
    confidence: shared.ConfidenceOption = None,
    horizon: shared.HorizonOption = None,
    mapping: shared.MappingOption = None,
    base_currency: shared.BaseCurrencyOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show VaR before and after proposed trades, or other volatilities and correlations.

    A volatility is one daily standard deviation, or a multiple of the present one. Correlations
    that no market could have are refused. Nothing is stored.
    """
    volatilities = dict(_volatility(text) for text in volatility or ())
    correlations = dict(_correlation(text) for text in correlation or ())

    from varflow.api import Risk

    inputs = shared.inputs_from(
        project, date, dataset, positions, method, confidence, horizon, mapping, base_currency
    )
    rows = Risk(inputs).what_if(
        trades=trades,
        volatilities=volatilities,
        correlations=correlations,
        repair=repair,
        book=book,
    )
    shared.finish(rows, format, inputs, book)


def _volatility(text: str) -> tuple[str, str]:
    series, equals, size = text.rpartition("=")
    if not equals:
        raise InputError(f'--volatility "{text}": write it as EUR.XS=0.8% or EUR.XS=2x.')
    return series, size


def _correlation(text: str) -> tuple[tuple[str, str], float]:
    try:
        pair, value = text.rsplit("=", 1)
        one, other = pair.split(",")
        return (one, other), float(value)
    except ValueError:
        raise InputError(f'--correlation "{text}": write it as EUR.XS,GBP.XS=0.9.') from None
