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
    from varflow.project import Project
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
    For another system's positions, it prints the [[positions]] table that it suggests.
    """
    import polars as pl

    from varflow.project import SETTINGS_FILE, Project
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
    has_project = project != HERE or Path(SETTINGS_FILE).is_file()
    opened = Project.open(project) if has_project else None
    new, is_listed = None, False
    try:
        sources = _sources_in_project(file, opened, kind, given) if opened else []
        if len(sources) == 1 and not sources[0].reading_options():
            # A source with no settings may be all that a folder of plain files needs.
            [new], is_listed = sources, True
        if not sources:
            opening = {name: given[name] for name in given if name in ("encoding", "sheet")}
            evident = kind or kind_of(
                content, str(file), source_from(FileKind.rates, file, opening)
            )
            sources = [new := source_from(evident, file, given)]
        shown = [preview(content, str(file), _known_to(opened, source)) for source in sources]
    except InputError as error:
        if advice := _advice(content, file, new, opened):
            # Alone on standard output, so that it can be added to a file as it is.
            if format == Format.table:
                print(advice, flush=True)
            else:
                say(advice)
            raise InputError(
                f"{error}\n"
                f"The settings above are a suggestion. Paste them into {SETTINGS_FILE}, see to "
                "what is unsure, and check the file again."
                + " The source that now names this file must then no longer do so."
                * is_listed
            ) from None
        raise with_option(error, options) from None
    print_frame(pl.concat([each.rows for each in shown], how="diagonal_relaxed"), format)
    for each in shown:
        say(each.summary)
        warn(each.notes)
    if held := [each.positions for each in shown if each.positions is not None]:
        from varflow.analysis.position_checks.findings import heeded, in_words
        from varflow.analysis.position_checks.terms import term_issues

        ignore = opened.settings.checks.ignore if opened else ()
        warn(in_words(heeded(term_issues(pl.concat(held)), ignore)))
        if not is_listed and (advice := _advice(content, file, new, opened, only_if_it_maps=True)):
            say(f"To use more of its columns, paste this into {SETTINGS_FILE}:\n{advice}")


def _known_to(project: "Project | None", source: "Source") -> "Source":
    from varflow.settings.project import Settings

    try:
        return (project.settings if project else Settings()).as_its_own(source)
    except ValueError as error:
        raise InputError(str(error)) from None


def _advice(
    content: bytes,
    file: Path,
    source: "Source | None",
    project: "Project | None",
    only_if_it_maps: bool = False,
) -> str | None:
    """The `[[positions]]` that would read a file that no settings reshape yet."""
    from varflow.settings.sources import IGNORE, PositionsSource

    if not isinstance(source, PositionsSource) or source.columns or source.constants:
        return None
    from varflow.sources.positions.suggestion import suggest

    path, folder = file.resolve(), (project.folder if project else Path()).resolve()
    path = path.relative_to(folder) if path.is_relative_to(folder) else path
    source = source.model_copy(update={"path": path.as_posix()})
    base_currency = project.settings.base_currency if project else "USD"
    try:
        found = suggest(content, str(file), source, base_currency)
    except InputError:
        return None
    mapped = {column for table in found.tables for column in table.get("columns", {}).values()}
    # A file in varflow's own columns and words needs correcting, not settings.
    reshapes = any({"translate", "constants"} & table.keys() for table in found.tables)
    return found.as_toml() if mapped - {IGNORE} or (reshapes and not only_if_it_maps) else None


def parse_set_options(lines: list[str]) -> dict[str, Any]:
    import tomllib

    try:
        return {name.lower(): value for name, value in tomllib.loads("\n".join(lines)).items()}
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"--set takes a line as in varflow.toml, with text in quotes: {error}."
        ) from None


def _sources_in_project(
    file: Path, project: "Project", kind: FileKind | None, given: dict[str, Any]
) -> "list[Source]":
    """The project's sources of one kind that name this file, with the options over each."""
    from varflow.project import SETTINGS_FILE
    from varflow.warehouse.input_files import matching

    for its_kind in [kind] if kind else FileKind:
        sources = [
            source
            for source in getattr(project.settings, its_kind)
            if source.is_on_disk
            and any(map(file.samefile, matching(project, source.path).values()))
        ]
        sources = [source for source in sources if source.to is None] or sources
        for source in filter(lambda each: each.reading_options(), sources):
            say(f"Using the settings of [[{its_kind}]] {source.path} in {SETTINGS_FILE}.")
        if sources:
            return [source_from(its_kind, file, each.reading_options() | given) for each in sources]
    return []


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
