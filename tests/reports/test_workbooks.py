import openpyxl
import pytest
from reports.small_firm import FORMULA, LAST, NOTICE, SCRIPT, report, stored


def rows(sheet):
    labels, *values = sheet.iter_rows(min_row=5, values_only=True)
    return [dict(zip(labels, row, strict=True)) for row in values]


@pytest.fixture(scope="module")
def workbooks(small_firm):
    return {
        title: openpyxl.load_workbook(report(small_firm, title, "xlsx"))
        for title in ("daily-risk", "backtest")
    }


def test_the_daily_workbook_holds_every_stored_var(workbooks, small_firm):
    query = "select book, method, confidence, horizon_days, var from var_results where date = ?"
    assert {
        (row["Book"], row["Method"], row["Level"], row["Days"]): row["VaR"]
        for row in rows(workbooks["daily-risk"]["VaR of every book"])
    } == {row[:4]: pytest.approx(row[4], rel=1e-15) for row in stored(small_firm, query, LAST)}


def test_the_backtest_workbook_counts_what_the_warehouse_does(workbooks, small_firm):
    query = "select book, method, confidence, count(*), count_if(exceeded) from exceedances"
    query += " group by all"
    assert {
        (row["Book"], row["Method"], row["Level"], row["Days"], row["Exceeded"])
        for row in rows(workbooks["backtest"]["Statistics"])
        if row["P&L"] == "hypothetical"
    } == set(stored(small_firm, query))


def test_every_sheet_has_the_notice_and_none_a_formula(workbooks):
    for sheet in (sheet for book in workbooks.values() for sheet in book):
        assert sheet["A3"].value == NOTICE
        assert {cell.data_type for row in sheet.iter_rows() for cell in row} <= {"s", "n", "d"}
    books = {row["Book"] for row in rows(workbooks["backtest"]["FRTB desk tests"])}
    assert {FORMULA, SCRIPT} <= books
