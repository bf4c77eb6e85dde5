"""Options that several commands share."""

import datetime
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from varflow.core.text_table import printable
from varflow.project import Project


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def iso_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date. Write it as YYYY-MM-DD.') from None


def utc_time(text: str) -> datetime.datetime:
    """A time without an offset is UTC, as the warehouse's are. A date alone means its end."""
    text = text.strip()
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a time. Write it as YYYY-MM-DD HH:MM.') from None
    if len(text) <= len("YYYY-MM-DD"):
        return datetime.datetime.combine(moment, datetime.time.max)
    return moment.astimezone(datetime.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def date_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=iso_date, metavar="YYYY-MM-DD", help=help, show_default=False)


def _show_notice(folder: Path) -> Path:
    """A project's notice goes with everything that is printed from it."""
    if notice := Project(folder).notice:
        print(printable(notice), file=sys.stderr)
    return folder


HERE = Path()

ProjectOption = Annotated[
    Path,
    typer.Option(
        "--project",
        metavar="DIR",
        callback=_show_notice,
        help="The project's folder.",
        show_default="the current one",
    ),
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How rows are printed.")
]
DateOption = Annotated[
    datetime.date | None, date_option("--date", "The valuation date; by default the latest.")
]
FromOption = Annotated[datetime.date | None, date_option("--from", "The first date.")]
ToOption = Annotated[datetime.date | None, date_option("--to", "The last date.")]
AsOfOption = Annotated[
    datetime.datetime | None,
    typer.Option(
        "--as-of", parser=utc_time, metavar="TIME", help="Show what was known at a past time (UTC)."
    ),
]
DayOption = Annotated[datetime.date, date_option("--date", "The business day.")]
ByOption = Annotated[str, typer.Option("--by", metavar="NAME", help="Who, for the record.")]
ReasonOption = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
