from pathlib import Path
from typing import Annotated

import typer

from varflow.cli.options import HERE, AsOfOption, ProjectOption
from varflow.cli.output import say
from varflow.core.errors import InputError
from varflow.project import Project


def command(
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="A file that ends in .duckdb, or a folder.")
    ],
    project: ProjectOption = HERE,
    as_of: AsOfOption = None,
) -> None:
    """Copy the warehouse: to a DuckDB file, or to a folder of Parquet files, one a view.

    The DuckDB copy is whole, so it serves as a backup, and other tools may hold it open.
    """
    from varflow.warehouse.export import export_database, export_parquet

    opened, target = Project.open(project), target.expanduser().resolve()
    if target.suffix.lower() not in (".duckdb", ".db", ".ddb"):
        export_parquet(opened, target, as_of)
    elif as_of is None:
        export_database(opened, target)
    else:
        raise InputError(
            "A DuckDB copy holds every past state. Leave out --as-of, or name a folder."
        )
    say(f"Wrote {target}")
