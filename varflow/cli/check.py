"""`varflow check`: what varflow reads from a file."""

from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from varflow.cli.options import HERE, Format, FormatOption, ProjectOption
from varflow.cli.output import print_frame, say, warn
from varflow.core.errors import InputError, listed

if TYPE_CHECKING:
    from varflow.settings.sources import Source


class FileKind(StrEnum):
    rates = "rates"
    positions = "positions"
    pnl = "pnl"


def _setting(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A rates, positions or P&L file.")],
    series: Annotated[
        str | None, _setting("--series", "NAME", "The series in a file that does not name it.")
    ] = None,
    kind: Annotated[
        FileKind | None,
        typer.Option(case_sensitive=False, help="What the file holds, if that is not evident."),
    ] = None,
    date_order: Annotated[
        str | None, _setting("--date-order", "dmy|mdy|ymd", "How to read 03/04/2025.")
    ] = None,
    decimal: Annotated[str | None, _setting("--decimal", ".|,", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _setting("--encoding", "NAME", "Such as cp1252.")] = None,
    sheet: Annotated[str | None, _setting("--sheet", "NAME", "The sheet of a workbook.")] = None,
    others: Annotated[
        list[str] | None,
        _setting("--set", "TOML", "Any other setting of a source: --set 'currency = \"EUR\"'."),
    ] = None,
    project: ProjectOption = HERE,
    format: FormatOption = Format.table,
) -> None:
    """Print what is read from a rates, positions or P&L file. Nothing is stored.

    Exchange rates are shown in USD per unit, and yields in percent as they are quoted. If the file
    is one of the project's sources, that source's settings apply, and the options override them.
    """
    from varflow.sources.formats.files import read_file
    from varflow.sources.preview import kind_of, preview

    content = read_file(file)
    options = {
        "series": series,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    given = parse_set_options(others or []) | {
        name: value for name, value in options.items() if value
    }
    try:
        source = _source_in_project(file, project, kind, given)
        if source is None:
            opening = {name: given[name] for name in given if name in ("encoding", "sheet")}
            evident = kind or kind_of(
                content, str(file), source_from(FileKind.rates, file, opening)
            )
            source = source_from(evident, file, given)
        shown = preview(content, str(file), source)
    except InputError as error:
        raise with_option(error, options) from None
    print_frame(shown.rows, format)
    say(shown.summary)
    warn(shown.notes)


def parse_set_options(lines: list[str]) -> dict[str, Any]:
    import tomllib

    try:
        return {name.lower(): value for name, value in tomllib.loads("\n".join(lines)).items()}
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"--set takes a line as in varflow.toml, with text in quotes: {error}."
        ) from None


def _source_in_project(
    file: Path, folder: Path, kind: FileKind | None, given: dict[str, Any]
) -> "Source | None":
    """The project's first source that names this file, with the options over its settings."""
    from varflow.project import SETTINGS_FILE, Project
    from varflow.warehouse.input_files import matching

    if folder == HERE and not Path(SETTINGS_FILE).is_file():
        return None
    project = Project.open(folder)
    for its_kind in [kind] if kind else FileKind:
        for source in getattr(project.settings, its_kind):
            paths = matching(project, source.path).values() if source.is_on_disk else ()
            if any(path.samefile(file) for path in paths):
                if settings := source.reading_options():
                    say(f"Using the settings of [[{its_kind}]] {source.path} in {SETTINGS_FILE}.")
                return source_from(its_kind, file, settings | given)
    return None


def source_from(kind: str, file: Path, settings: dict[str, Any]) -> "Source":
    from pydantic import ValidationError

    from varflow.settings.faults import faults_of
    from varflow.settings.sources import PnlSource, PositionsSource, RatesSource

    models: dict[str, type[Source]] = {
        "rates": RatesSource,
        "positions": PositionsSource,
        "pnl": PnlSource,
    }
    try:
        return models[kind].model_validate({**settings, "path": str(file)})
    except ValidationError as error:
        whole = f"For a {kind} file"
        faults = [f"{fault.setting or whole}: {fault.message}" for fault in faults_of(error)]
        raise InputError(listed(faults)) from None


def with_option(error: InputError, options: Collection[str]) -> InputError:
    """Messages name settings of varflow.toml; this says how to try one from the command line."""
    if error.remedy is None:
        return error
    name, value = error.remedy
    option = f"--{name.replace('_', '-')} {value}" if name in options else f"--set '{error.remedy}'"
    return InputError(f"{error}\nTo try a setting here, give it as an option: {option}")
