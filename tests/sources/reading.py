"""Short ways to read a file that a test has written."""

import io
import re
import tomllib
from datetime import date

import pytest
import xlsxwriter

from varflow.core.errors import InputError
from varflow.settings.sources import PositionsSource, RatesSource
from varflow.sources.positions.read import read_positions
from varflow.sources.rates.read import read_rates


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def rates(content, **settings):
    return read_rates(as_bytes(content), "rates.csv", RatesSource(path="rates.csv", **settings))


def quotes(content, **settings):
    """The quotes as {(ISO date, series): value}."""
    rows = rates(content, **settings).quotes.select("date", "series", "value").rows()
    return {(day.isoformat(), series): value for day, series, value in rows}


def positions(content, name="book.csv", **settings):
    return read_positions(as_bytes(content), name, PositionsSource(path=name, **settings))


def refusal(read, content, **settings):
    with pytest.raises(InputError) as raised:
        read(content, **settings)
    return str(raised.value)


def workbook(sheets, top=0, left=0):
    """An xlsx file. A cell is a value, or a (value, number format) pair."""
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yy"})
    for title, rows in sheets.items():
        sheet = book.add_worksheet(title)
        for row, cells in enumerate(rows, top):
            for column, cell in enumerate(cells, left):
                if isinstance(cell, tuple):
                    sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
                elif isinstance(cell, str) and cell.startswith("#"):
                    sheet.write_formula(row, column, "=NA()", None, cell)
                else:
                    sheet.write(row, column, cell)
    book.close()
    return content.getvalue()


DAY = "2024-06-28"
FX, PRICE = ("price", "USD"), ("price", "")
PAR, ZERO = ("par", "semiannual"), ("zero", "continuous")


def read(content, **settings):
    """{series: (value, quote, basis)} of a file of one day."""
    frame = rates(content, **settings).quotes
    assert frame["date"].unique().to_list() == [date(2024, 6, 28)]
    return {
        series: (pytest.approx(value, rel=1e-14), *rest) for _, series, value, *rest in frame.rows()
    }


def settings_in(message):
    """The settings that a message offers, as a user would paste them."""
    offered = re.findall(
        r"\b(?:columns|translate|scale|constants) = \{(?:[^{}]|\{[^{}]*\})*\}", message
    )
    return tomllib.loads("\n".join(offered[:1]))
