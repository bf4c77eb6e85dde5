"""Positions read straight from the files or frames that a user gives, past the warehouse."""

import io
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from varflow.core.errors import InputError
from varflow.project import Project
from varflow.settings.project import known_names
from varflow.settings.sources import PositionsSource
from varflow.sources.formats.files import read_file
from varflow.sources.positions.book_paths import added_up
from varflow.sources.positions.read import PositionsReading, read_positions
from varflow.warehouse.input_files import matching

FRAME = "the positions frame"


def read_position_files(
    files: Sequence[Path | pl.DataFrame],
    day: date,
    project: Project | None,
    warn: Callable[[str], None],
) -> pl.DataFrame:
    """Each file's snapshot for the day, added up."""
    paths = [file.resolve() for file in files if isinstance(file, Path)]
    if len(set(paths)) < len(paths):
        raise InputError("A positions file is named twice, which would double it. Name it once.")
    snapshots = []
    for file in files:
        name = str(file) if isinstance(file, Path) else FRAME
        for reading in (
            _from_file(file, project) if isinstance(file, Path) else [_from_frame(file, project)]
        ):
            for note in reading.notes:
                warn(note)
            snapshots.append(_snapshot(reading.positions, name, day, warn))
    return added_up(snapshots)


def _from_file(file: Path, project: Project | None) -> list[PositionsReading]:
    content, sources = read_file(file), _sources_of(file, project)
    try:
        ways = sources or [_plain(str(file), project)]
        return [read_positions(content, str(file), source) for source in ways]
    except InputError as error:
        if not sources and error.remedy:
            raise InputError(
                f"{error}\nSuch settings go in a varflow.toml, under [[positions]] with this "
                f"file's path. Dates as YYYY-MM-DD and numbers as 1234.5 need none. "
                f"`varflow check` suggests them."
            ) from None
        raise


def _from_frame(frame: pl.DataFrame, project: Project | None) -> PositionsReading:
    """Through the same reader as a file, so that it gets the same checks."""
    content = io.BytesIO()
    frame.write_parquet(content)
    return read_positions(content.getvalue(), FRAME, _plain(FRAME, project))


def _plain(path: str, project: Project | None) -> PositionsSource:
    """A file from outside the project is read as it stands, with the project's own names."""
    if project is None:
        return PositionsSource(path=path)
    settings = project.settings
    return PositionsSource(
        path=path,
        labels=settings.labels,
        known_names=known_names(settings.curves, settings.surfaces),
    )


def _sources_of(file: Path, project: Project | None) -> list[PositionsSource]:
    """The project's own ways of reading this file: each source may take some of its rows."""
    if project is None:
        return []
    sources = [
        source
        for source in project.settings.positions
        if source.is_on_disk
        and any(file.samefile(path) for path in matching(project, source.path).values())
    ]
    return [source for source in sources if source.to is None] or sources


def _snapshot(
    positions: pl.DataFrame, name: str, day: date, warn: Callable[[str], None]
) -> pl.DataFrame:
    dates = positions["as_of"].drop_nulls().unique().sort().to_list()
    if not dates:
        return positions
    earlier = [as_of for as_of in dates if as_of <= day]
    if not earlier and len(dates) > 1:
        raise InputError(
            f"{name} has no snapshot on or before {day}: its first is of {dates[0]}. "
            f"Choose a later date or dataset."
        )
    chosen = earlier[-1] if earlier else dates[0]
    if chosen != day:
        warn(f"{name}: the positions of {chosen} are valued in the market of {day}.")
    if len(dates) == 1:
        return positions
    return positions.filter(pl.col("as_of").is_null() | (pl.col("as_of") == chosen))
