"""`varflow dataset`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from varflow.cli.options import HERE, DateOption, Format, FormatOption, ProjectOption
from varflow.cli.output import print_frame, say, warn
from varflow.cli.risk_options import DatasetOption
from varflow.core.errors import InputError

if TYPE_CHECKING:
    from varflow.api.inputs import Inputs
    from varflow.datasets.dataset import Dataset, DatasetName


class DatasetKind(StrEnum):
    daily = "daily"
    monthly = "monthly"
    regulatory = "regulatory"


def command(
    name: Annotated[
        DatasetKind | None,
        typer.Argument(case_sensitive=False, help="Which dataset.", show_default="daily"),
    ] = None,
    project: ProjectOption = HERE,
    date: DateOption = None,
    dataset: DatasetOption = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help='Only these series, as in "EUR.*". May be repeated.'),
    ] = None,
    base_currency: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Rebase FX to a currency or basket.", show_default="USD"),
    ] = None,
    correlations: Annotated[
        bool, typer.Option("--correlations", help="Print each pair's correlation.")
    ] = False,
    best_decay: Annotated[
        bool,
        typer.Option("--best-decay", help="Print the decay that best forecast each variance."),
    ] = False,
    write: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write RiskMetrics files into this folder.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Print a date's levels and volatilities, or its correlations, or write them as files.

    sigma is one standard deviation of the return over the dataset's horizon, as a fraction.
    """
    from varflow.api.inputs import Inputs
    from varflow.datasets import tables
    from varflow.datasets.reshape import subset, with_baskets

    if correlations + best_decay + (write is not None) > 1:
        raise InputError("Give only one of --correlations, --best-decay and --write.")
    inputs = Inputs(lambda text: warn([text]), project, date, dataset, base_currency=base_currency)
    base = inputs.settings.base_currency if base_currency else None
    patterns = [pattern for given in series or () for pattern in given.split(",")]
    chosen = cast("DatasetName | None", name and name.value)
    if best_decay:
        _print_best_decays(inputs, chosen or "daily", base or "USD", patterns, format)
        return
    whole = _from_file(inputs, chosen) if dataset else _from_project(inputs, chosen or "daily")
    whole = with_baskets(whole, inputs.settings.baskets, base or whole.base)
    part = subset(whole, patterns) if patterns else whole
    if write is not None:
        _write(inputs, part, len(whole.series), write)
    else:
        print_frame(
            tables.correlations(part) if correlations else tables.volatilities(part), format
        )


def _from_file(inputs: "Inputs", name: "DatasetName | None") -> "Dataset":
    dataset = inputs.file_dataset
    if name not in (None, dataset.name):
        raise InputError(f'{inputs.dataset} gives the {dataset.name} dataset. Leave out "{name}".')
    return dataset


def _from_project(inputs: "Inputs", name: "DatasetName") -> "Dataset":
    from varflow.datasets.ewma import MIN_RETURNS, build_dataset, days_needed
    from varflow.warehouse.readers.days import load_history_to

    history = load_history_to(inputs.project, inputs.stored_date, days_needed(inputs.settings))
    dataset = build_dataset(history, name, inputs.settings)
    if not dataset.series:
        raise InputError(
            f"No series has {MIN_RETURNS} returns by {dataset.date}, so there is no dataset. "
            f"Choose a later date, or load older rates."
        )
    return dataset


def _print_best_decays(
    inputs: "Inputs", name: "DatasetName", base: str, patterns: list[str], format: Format
) -> None:
    from varflow.datasets.dataset import HORIZON_DAYS
    from varflow.datasets.tables import decays
    from varflow.warehouse.readers.days import load_history_to

    if inputs.dataset is not None:
        raise InputError("--best-decay needs a project's history of returns. Leave out --dataset.")
    if name == "regulatory":
        raise InputError("The regulatory dataset has no decay. Choose daily or monthly.")
    history = load_history_to(inputs.project, inputs.stored_date).in_base(base)
    print_frame(decays(history, patterns or ["*"], HORIZON_DAYS[name]), format)


def _write(inputs: "Inputs", dataset: "Dataset", whole_size: int, folder: Path) -> None:
    from varflow.core.disk import write_atomically
    from varflow.datasets.write import dataset_files
    from varflow.settings.market import DatasetSettings

    subset_of = whole_size if len(dataset.series) < whole_size else None
    settings = inputs.settings
    if inputs.dataset is not None:
        # The header must not credit a file's numbers with the project's corrections.
        settings = settings.model_copy(update={"datasets": DatasetSettings()})
    files = dataset_files(dataset, settings, subset_of)
    paths = {folder / name: content for name, content in files.items()}
    # Rebased and subset files have the standard names, so they could replace the full ones.
    for path, content in paths.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs. Move it, or choose another folder.")
    for path, content in paths.items():
        write_atomically(path, content)
        say(f"Wrote {path}")
