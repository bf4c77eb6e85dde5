"""What a workbook does with any table."""

import io

import openpyxl
import polars as pl
from reports.small_firm import FORMULA, MARKUP

from varflow.reports.render.heading import Heading
from varflow.reports.render.table import TEXT, Column, Table
from varflow.reports.render.workbook import workbook


def test_any_text_comes_back_as_it_was_written():
    names = [FORMULA, "{=A1}", "+1", "@x", "007", "https://example.com", MARKUP, "<r></r>", "円"]
    table = Table("Names", pl.DataFrame({"name": names}), [Column("name", "Name", TEXT)])
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(Heading("A", "B"), [table])))["Names"]
    cells = sheet["A"][5:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (name, "s", None) for name in names
    ]
