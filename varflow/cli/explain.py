from typing import Annotated

import typer

from varflow.cli.options import HERE, AsOfOption, DateOption, Format, FormatOption, ProjectOption
from varflow.cli.output import print_rows, say
from varflow.project import Project


def command(
    project: ProjectOption = HERE,
    date: DateOption = None,
    book: Annotated[str, typer.Option(help="A level of the book tree.")] = "firm",
    as_of: AsOfOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Trace a stored VaR to its exposures, dataset, settings, version and input files.

    An input file's bytes are in the project's archive folder, under its hash.
    """
    from varflow.warehouse.readers.lineage import COLUMNS, trace

    print_rows(COLUMNS, trace(Project.open(project), date, book, as_of, say), format)
