"""One RiskMetrics file's header and records, however an editor or spreadsheet has saved it."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from varflow.core.arrays import Floats
from varflow.core.errors import InputError, listed
from varflow.core.series import SERIES_NAME
from varflow.core.text import counted, shown

_PIVOT_YEAR = 60
_EXCEL_EPOCH = date(1899, 12, 30)
# The least and the most fields after a record's name. YIELDVOL is not used, and may be left out.
_FIELDS = {"VOL": (3, 4), "COR": (1, 1)}
_GET_ANOTHER = "Get a complete copy."
_ABSURD = 1e30
_WITHHELD = ("NM", "ND", "NA", "N/A", "#N/A")
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_LINES = re.compile(r"\bLINES\s*=\s*(\d{1,3}(?:,\d{3}){1,3}\b|\d{1,12})")
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?$"


@dataclass(frozen=True)
class RiskMetricsRecords:
    """``rows`` has ``line``, ``key`` (the name without its suffix), and text ``fields``.

    ``is_counted`` says that the header gave their number, so none is missing.
    """

    file: str
    header: str
    date: date
    is_monthly: bool
    rows: pl.DataFrame
    is_counted: bool

    def refuse(self, rows: pl.DataFrame, problem: str) -> None:
        """Raise if there are any such rows. ``problem`` may name their columns in braces."""
        if len(rows):
            lines = [
                f"{self.file}, line {row['line']} ({row['key']}): {problem.format(**row)}"
                for row in rows.head(20).iter_rows(named=True)
            ]
            raise InputError(listed(lines, len(rows)))

    def field(self, index: int) -> pl.Series:
        return self.rows["fields"].list.get(index, null_on_oob=True).fill_null("")

    def numbers(
        self, index: int, title: str, decimal: str, percent: float = 1, optional: bool = False
    ) -> Floats:
        """A field as numbers. A percent sign scales by ``percent``; NM and ND may be NaN."""
        text = self.field(index)
        numbers = text.cast(pl.Float64, strict=False)
        if decimal != "." or numbers.has_nulls():
            numbers = _spelled_otherwise(text, decimal, percent)
        bad = ~(numbers.abs() < _ABSURD).fill_null(False) & ~(text.is_in(_WITHHELD) & optional)
        self.refuse(
            self.rows.with_columns(value=text).filter(bad),
            f'{title} "{{value}}" is not a number. Correct it, or get a fresh copy of the file.',
        )
        return numbers.to_numpy()


def read_records(text: str, file: str, kind: str) -> RiskMetricsRecords:
    """The records whose suffix is ``kind``: VOL or COR."""
    lines = pl.Series(
        unicodedata.normalize("NFKC", text).upper().splitlines(), dtype=pl.String
    ).str.strip_chars()
    is_note = lines.str.contains(r'^[\s",;|]*\*')
    header = "\n".join(lines.filter(is_note))
    key = SERIES_NAME if kind == "VOL" else rf"{SERIES_NAME}\.{SERIES_NAME}"
    parts = lines.str.extract_groups(
        rf'^[\s",;|]*(?<key>{key})\.{kind}(?<horizon>[DM]) *"? *(?<mark>[,;|]|\s|$)(?<rest>.*)'
    )
    found = parts.struct.unnest().with_columns(text=lines).with_row_index("line", 1)
    rows = found.filter(pl.col("key").is_not_null())
    if rows.is_empty():
        raise InputError(_not_this_kind(file, kind))
    records = RiskMetricsRecords(
        file,
        header,
        _header_date(header, file),
        rows["horizon"][0] == "M",
        rows.select("line", "key", fields=_fields(rows)),
        _LINES.search(header) is not None,
    )
    damaged = pl.col("key").is_null() & ~is_note & lines.str.contains(rf"\.{kind}[DM]\b")
    records.refuse(
        found.filter(damaged).with_columns(key=pl.col("text").str.head(40)),
        "this is not a record. A series has a name such as EUR.XS or AAPL.",
    )
    records.refuse(
        records.rows.filter(rows["horizon"] != rows["horizon"][0]),
        "daily and monthly records are mixed. Keep each dataset in its own files.",
    )
    _check_count(records)
    _check_fields(records, kind)
    if rows["line"][-1] == len(lines) and not text[-1].isspace():
        _check_last_record(records, kind)
    return records


def _fields(rows: pl.DataFrame) -> pl.Series:
    """The text after each name, split at the separator that follows the first."""
    mark, rest = rows["mark"][0], rows["rest"].str.strip_chars()
    if mark == "," and rest.str.contains('"', literal=True).any():
        fields = (rest + ",").str.extract_all(r'\s*"[^"]*"\s*,|[^,]*,')
        return fields.list.eval(pl.element().str.strip_chars(', \t"'))
    if mark not in (",", ";", "|", "\t"):
        rest, mark = rest.str.replace_all(r"\s+", "\t"), "\t"
    return rest.str.split(mark).list.eval(pl.element().str.strip_chars().str.strip_chars('" '))


def _check_count(records: RiskMetricsRecords) -> None:
    if stated := _LINES.search(records.header):
        expected, count = int(stated[1].replace(",", "")), len(records.rows)
        if count != expected:
            cause = f"It is truncated. {_GET_ANOTHER}" if count < expected else "Correct LINES."
            raise InputError(
                f"{records.file}: the header says LINES={expected}, but the file has "
                f"{counted(count, 'record')}. {cause}"
            )


def _check_fields(records: RiskMetricsRecords, kind: str) -> None:
    least, most = _FIELDS[kind]
    records.refuse(
        records.rows.filter(records.field(least - 1) == ""),
        f"the record lacks a number, so it may be truncated. {_GET_ANOTHER}",
    )
    if (records.rows["fields"].list.len() > most).any():
        records.refuse(
            records.rows.filter(pl.col("fields").list.slice(most).list.join("") != ""),
            f"the record has more than {most + 1} fields. Put quotes round a number with a comma.",
        )


def _check_last_record(records: RiskMetricsRecords, kind: str) -> None:
    """With no line break after it, only its last number's width shows that a record was cut."""
    last = records.field(_FIELDS[kind][1] - 1)
    whole = last.str.contains(r"[.,]\d{6}$") | last.is_in(_WITHHELD)
    if whole[:-1].any() and whole[:-1].all() and not whole[-1]:
        records.refuse(
            records.rows.tail(1),
            "the file seems truncated in this record. If it is complete, end it with a line break.",
        )


def _spelled_otherwise(text: pl.Series, decimal: str, percent: float) -> pl.Series:
    """Numbers with a decimal comma, thousands separators, a percent sign or brackets."""
    group = r"[.'’\s]" if decimal == "," else r"[,'’\s]"
    plain = text.str.replace(r"\s*%", "").str.replace(r"^\(\s*(.*?)\s*\)$", "-$1")
    plain = plain.str.replace("[−–]", "-").str.replace(r"^([\d.,]+)-$", "-$1")
    grouped = plain.str.contains(rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+([{decimal}]\d*)?$")
    plain = plain.str.replace_all(group, "").zip_with(grouped, plain)
    if decimal == ",":
        # A point that groups no thousands is left as a comma, which is no number.
        plain = plain.str.replace_many([",", "."], [".", ","])
    numbers = plain.str.extract(_NUMBER, 0).cast(pl.Float64, strict=False)
    return (numbers * percent).zip_with(text.str.contains("%", literal=True), numbers)


def _header_date(header: str, file: str) -> date:
    """The header's date, month first as the format has it; without one, the file name's."""
    stated = re.search(r'\bDATE\s*=[\s"]*+(.*?)(?:[;|"\t]|,(?! \d)|VERSION|$)', header, re.M)
    if stated is None:
        if named := date_in_name(file):
            return named
        raise InputError(f"{file}: the header has no date. Add a line such as *DATE=06/28/24.")
    written = stated[1].strip()
    readings = _readings(written)
    if len(readings) == 2 and "/" not in written:
        readings = [day for day in readings if day == date_in_name(file)]
    if not readings:
        raise InputError(
            f"{file}: the header's {shown(written)} is not a date, or could be either of two. "
            f"Write it month first, as DATE=06/28/24."
        )
    return readings[0]


def _readings(text: str) -> list[date]:
    """The dates that some text could mean, the one with the month first leading."""
    if re.fullmatch("[0-9]{5}", text):
        return [_EXCEL_EPOCH + timedelta(int(text))]
    parts = re.findall(r"[A-Z]+|[0-9]{1,4}", text)[:3]
    if re.fullmatch("[0-9]{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) < 3:
        return []
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        orders = [(first, second, third)]
    else:
        orders = [(third, first, second), (third, second, first)]
    return list(dict.fromkeys(filter(None, (_date(*order) for order in orders))))


def date_in_name(file: str) -> date | None:
    named = re.search(r"[DMB][VC](\d\d)(\d\d)(\d\d)(?!\d)[^/\\]*$", file.upper())
    return _date(named[3], named[2], named[1]) if named else None


def _date(year: str, month: str, day: str) -> date | None:
    with suppress(ValueError):
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 0 if len(year) > 2 else 1900 if int(year) >= _PIVOT_YEAR else 2000
        return date(century + int(year), number, int(day))
    return None


def _not_this_kind(file: str, kind: str) -> str:
    example = "EUR.XS.VOLD,1.0705,0.94,0.55,ND" if kind == "VOL" else "EUR.XS.JPY.XS.CORD,0.25"
    return (
        f"{file} has no records such as {example}. It is truncated, or not a RiskMetrics "
        f"{'volatility' if kind == 'VOL' else 'correlation'} file."
    )
