"""Read dates in their usual spellings, without ever guessing which of day and month is first."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import polars as pl

from varflow.conventions.dates import FIRST_YEAR, LAST_YEAR
from varflow.core.errors import InputError, Remedy
from varflow.core.text import folded, shown
from varflow.settings.sources import DateOrder
from varflow.sources.formats.problems import Problems

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# The Western year before the first of each Japanese era.
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
_EXCEL_EPOCH, _EXCEL_1904_EPOCH = date(1899, 12, 30), date(1904, 1, 1)
_LAST_TWO_DIGIT_TERM = 2079

_TIME = re.compile(
    r"(?<=[\d日])(t|,? )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|uhr)? ?(z|utc|[-+][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/._ 年년] ?(\d\d?) ?[-/._ 月월] ?(\d\d?) ?[.日일]?|(\d{4})(\d\d)(\d\d)", re.A
)
_ERA = re.compile(rf"({'|'.join(_ERAS)})(\d\d?|元)[./年](\d\d?)[./月](\d\d?)日?", re.A)
_ALL_FIGURES = re.compile(r"(\d\d?)([-/._ ]) ?(\d\d?)[-/._ ] ?(\d{4}|\d\d)\.?", re.A)
_NAMED_MONTH = [
    re.compile(pattern.format(month=r"(?P<month>[a-z]{3,10})", gap=r"[-/.,_ ]*(?:de |of )?"), re.A)
    for pattern in (
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?{gap}{month}{gap}(?P<year>\d\d\d\d|\d\d)",
        r"{month}{gap}(?P<day>\d\d?)(?:st|nd|rd|th)?[-/.,_ ]+(?P<year>\d\d\d\d|\d\d)",
        r"(?P<year>\d\d\d\d){gap}{month}{gap}(?P<day>\d\d?)",
    )
]
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:(?:19|20)\d\d[-_. ]\d\d?[-_. ]\d\d?|\d\d?[-_. ]\d\d?[-_. ](?:19|20)\d\d"
    r"|\d\d?[-_ ]?[a-z]{3,9}[-_ ]?\d{4})(?!\d)|\d{8}(?=(?:\d{4}|\d{6})?(?!\d)))"
)
# Three folders such as 2024/03/11 count as one.
_NAME_IN_PATH = re.compile(r"(?:19|20)\d\d/\d\d/\d\d(?=/)|[^\\/]+")
_DAY_FIRST = Remedy("date_order", '"dmy"')
_SERIAL = re.compile(r"([1-9]\d{4})(?:[.,]\d+)?", re.A)
_PERIOD = re.compile(
    r"(19|20)\d\d([-/. ]?m?(0?[1-9]|1[0-2])|[- ]?q[1-4]|-?w\d\d)|\d\d?[-/.]\d{4}"
    r"|(?P<month>[a-z]{3,10})[-. ]+(\d\d|\d{4})|\d{4}[- ](?P<later_month>[a-z]{3,10})"
)


@dataclass(frozen=True)
class _Written:
    """A date's figures as written. Unless ``ordered``, day and month may be the other way round."""

    year: str
    month: int
    day: int
    ordered: bool = True
    dotted: bool = False


@dataclass(frozen=True)
class DateColumn:
    """Cells to read as dates: ``cells`` has ``line`` and ``text``.

    Two-digit years reach to next year, or to 2079 in a column that looks ``ahead``.
    """

    label: str
    cells: pl.DataFrame
    ahead: bool = False
    example: str = "Write it as 2024-06-28."


def read_dates(
    columns: Sequence[DateColumn],
    order: DateOrder | None,
    problems: Problems,
    usual_order: DateOrder | None = None,
    from_1904: bool = False,
) -> list[pl.Series]:
    """The date in each cell of each column: null where it is blank, or bad and reported.

    All the columns share one order of day and month: ``order`` if it is set, else the one that
    their dates prove, else the publisher's ``usual_order``.
    """
    iso = [_iso_dates(column.cells["text"]) for column in columns]
    rest = [
        replace(column, cells=_not_yet_read(column.cells, days))
        for column, days in zip(columns, iso, strict=True)
    ]
    epoch = _EXCEL_1904_EPOCH if from_1904 else _EXCEL_EPOCH
    written = {
        text: _written(text, epoch) for column in rest for text in column.cells["text"].unique()
    }
    order = order or _proven_order(written, rest, problems.name, usual_order)
    return [
        days.scatter(column.cells["row"], _settled(column, written, order, problems))
        if column.cells.height
        else days
        for column, days in zip(rest, iso, strict=True)
    ]


def date_in_name(path: str, order: DateOrder | None) -> date | None:
    """The date in a file's name, such as book_28Jun2024.xlsx, or else in its nearest folder's."""
    found = dates_in_path(path, order)
    return found[-1][2] if found else None


def dates_in_path(path: str, order: DateOrder | None) -> list[tuple[int, int, date]]:
    """Where each date starts and stops. A name gives one date, however often it is written."""
    found = []
    for name in _NAME_IN_PATH.finditer(path.lower()):
        is_file = name.end() == len(path)
        places, readings = [], set[date | str]()
        for text in _DATE_IN_NAME.finditer(name[0].replace("/", "-")):
            if read := _readings_in_name(text[0], order):
                places.append((name.start() + text.start(), name.start() + text.end()))
                readings |= read
        # A folder may be named for anything, so there only what makes a date counts.
        if readings and (is_file or any(isinstance(each, date) for each in readings)):
            day = _the_one(readings, f"{path}: the date in its {'name' if is_file else 'folder'}")
            found += [(*place, day) for place in places]
    return found


def _readings_in_name(text: str, order: DateOrder | None) -> set[date | str]:
    if not text.isdigit():
        return _readings(text, order)
    # Eight figures may be an account's number, so they count only where they make a date.
    for spelling in (text, f"{text[:2]}-{text[2:4]}-{text[4:]}"):
        if dates := {day for day in _readings(spelling, order) if isinstance(day, date)}:
            return set(dates)
    return set()


def date_of_setting(text: str, order: DateOrder | None, what: str) -> date:
    return _the_one(_readings(text, order) or {"Write it as 2024-06-28."}, what)


def _readings(text: str, order: DateOrder | None) -> set[date | str]:
    """Each date that a text on its own may be, or else why it is none."""
    parts = _written(text)
    if parts is None:
        return set()
    orders = [order] if order else ["dmy"] if parts.dotted else ["dmy", "mdy"]
    readings = [_date(parts, way, ahead=False) for way in orders]
    return {day for day in readings if isinstance(day, date)} or {readings[0]}


def _the_one(readings: set[date | str], what: str) -> date:
    dates = sorted(day for day in readings if isinstance(day, date))
    if not dates:
        raise InputError(f"{what} is not valid. {min(readings)}")
    if len(dates) > 1:
        raise InputError(
            f"{what} may be {' or '.join(map(str, dates))}. Give one date, as in 2024-06-28, "
            'or set date_order = "dmy" or "mdy".',
            _DAY_FIRST,
        )
    return dates[0]


def looks_like_date(text: str, serials: bool = False) -> bool:
    """True for a date or a month in any spelling, valid or not."""
    if len(text) > 50 or (not serials and _SERIAL.fullmatch(text)):
        return False
    return _written(text) is not None or _is_period(text)


def is_date(text: str, serials: bool = False) -> bool:
    """True for a valid day, in either order of day and month."""
    return looks_like_date(text, serials) and bool(possible_dates(text))


def possible_dates(text: str) -> set[date]:
    return {day for day in _readings(text, None) if isinstance(day, date)}


def _iso_dates(texts: pl.Series) -> pl.Series:
    """The dates that are written the ISO way, as nearly all in a large file are."""
    days = texts.str.to_date("%Y-%m-%d", strict=False)
    # The parser takes 01-02-03 for a day in the year 1.
    in_range = days.is_between(date(FIRST_YEAR, 1, 1), date(LAST_YEAR, 12, 31))
    return days if in_range.all() else pl.select(pl.when(in_range).then(days)).to_series()


def _not_yet_read(cells: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    rows = (days.is_null() & cells["text"].is_not_null()).arg_true()
    return cells.select("line", "text")[rows].with_columns(row=rows)


def _plain_text(text: str) -> str:
    text = folded(text)
    if not text.isascii():
        bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
        text = unicodedata.normalize("NFC", bare).replace("–", "-").replace("−", "-")
    return text


def _written(text: str, epoch: date = _EXCEL_EPOCH) -> _Written | None:
    text = _WEEKDAY.sub("", _TIME.sub("", _plain_text(text[:100])))
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, found.groups())
        return _Written(year, int(month), int(day))
    if found := _ALL_FIGURES.fullmatch(text):
        return _Written(found[4], int(found[3]), int(found[1]), False, found[2] == ".")
    if found := _ERA.fullmatch(text):
        year_of_era = 1 if found[2] == "元" else int(found[2])
        return _Written(str(_ERAS[found[1]] + year_of_era), int(found[3]), int(found[4]))
    for pattern in _NAMED_MONTH:
        if (found := pattern.fullmatch(text)) and (number := _month(found["month"])):
            return _Written(found["year"], number, int(found["day"]))
    if found := _SERIAL.fullmatch(text):
        serial = epoch + timedelta(int(found[1]))
        return _Written(str(serial.year), serial.month, serial.day)
    return None


@cache
def _month(name: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _is_period(text: str) -> bool:
    found = _PERIOD.fullmatch(_plain_text(text))
    if found is None:
        return False
    name = found["month"] or found["later_month"]
    return name is None or _month(name) is not None


def _proven_order(
    written: dict[str, _Written | None],
    columns: Sequence[DateColumn],
    name: str,
    usual_order: DateOrder | None,
) -> DateOrder | None:
    open_dates = {text: parts for text, parts in written.items() if parts and not parts.ordered}
    day_first = [text for text, parts in open_dates.items() if parts.day > 12 >= parts.month]
    month_first = [text for text, parts in open_dates.items() if parts.month > 12 >= parts.day]
    if day_first and month_first:
        raise InputError(
            f"{name}, {_first_place(day_first, columns)} has the day first, but "
            f"{_first_place(month_first, columns)} has the month first. Correct the wrong dates; "
            'date_order = "dmy" or "mdy" will list them.',
            _DAY_FIRST,
        )
    if day_first or month_first:
        return "dmy" if day_first else "mdy"
    doubtful = [
        text for text, parts in open_dates.items() if parts.day != parts.month and parts.day <= 12
    ]
    # No country writes the month first with points.
    if all(open_dates[text].dotted for text in doubtful):
        return "dmy"
    if usual_order is None:
        raise InputError(
            f"{name}, {_first_place(doubtful, columns)} may have the day or the month first, and "
            'no date in the file settles it. Set date_order = "dmy" or date_order = "mdy".',
            _DAY_FIRST,
        )
    return usual_order


def _first_place(texts: list[str], columns: Sequence[DateColumn]) -> str:
    line, label, text = min(
        (line, column.label, text)
        for column in columns
        for line, text in column.cells.filter(pl.col("text").is_in(texts))
        .select("line", "text")
        .head(1)
        .iter_rows()
    )
    return f"line {line}: {label} {shown(text)}"


def _date(parts: _Written, order: str | None, ahead: bool) -> date | str:
    """The date, or why there is none."""
    year, month, day = int(parts.year), parts.month, parts.day
    if not parts.ordered and order == "mdy":
        month, day = day, month
    elif not parts.ordered and order == "ymd":
        year, day = day, year
    if len(parts.year) == 2:
        last = _LAST_TWO_DIGIT_TERM if ahead else date.today().year + 1
        year = last - (last - year) % 100
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return f"The year must be from {FIRST_YEAR} to {LAST_YEAR}."
    if not 1 <= month <= 12:
        return f"There is no month {month}."
    days = calendar.monthrange(year, month)[1]
    if not 1 <= day <= days:
        title = _MONTHS[month - 1].split()[0].title()
        return f"{title}{f' {year}' if month == 2 else ''} has {days} days."
    return date(year, month, day)


def _settled(
    column: DateColumn,
    written: dict[str, _Written | None],
    order: DateOrder | None,
    problems: Problems,
) -> pl.Series:
    dates: dict[str, date] = {}
    faults: dict[str, str] = {}
    for text in column.cells["text"].unique():
        if (parts := written[text]) is None:
            faults[text] = "It names no day." if _is_period(text) else column.example
        elif isinstance(result := _date(parts, order, column.ahead), date):
            dates[text] = result
        else:
            faults[text] = result
    problems.add(
        column.cells.filter(pl.col("text").is_in(list(faults))),
        lambda row: f"{column.label} {shown(row['text'])} is not a date. {faults[row['text']]}",
    )
    texts, days = (
        pl.Series(list(dates), dtype=pl.String),
        pl.Series(list(dates.values()), dtype=pl.Date),
    )
    return column.cells["text"].replace_strict(texts, days, default=None, return_dtype=pl.Date)


def is_monthly(texts: pl.Series) -> bool:
    """True if a column names months, quarters or weeks where it should name days."""
    first = texts.drop_nulls().head(20)
    return len(first) > 0 and all(_written(text) is None and _is_period(text) for text in first)
