"""SQL text: migrations, views and queries."""

from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent


@cache
def query(name: str) -> str:
    """The text of queries/AREA/NAME.sql. A query of one line lives beside its caller."""
    return (_FOLDER / "queries" / f"{name}.sql").read_text("utf-8")


@cache
def views() -> str:
    return "\n".join(path.read_text("utf-8") for path in sorted(_FOLDER.glob("views/*.sql")))


@cache
def migrations() -> dict[int, Path]:
    """Each schema version, and the script that leads to it from the one before."""
    return {int(path.name[:3]): path for path in sorted(_FOLDER.glob("migrations/*.sql"))}
