"""Rows that are no positions, books that are one, and cells that a workbook hides."""

import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
from sources.reading import positions, quotes, refusal

STOCKS = {
    "columns": {"Symbol": "id", "Value": "notional"},
    "constants": {"book": "a", "type": "equity", "currency": "USD"},
}


def held(*rows):
    return positions("Symbol,Value\n" + "\n".join(rows), **STOCKS).positions


@pytest.mark.parametrize(
    "label",
    ["Account Total", "Total Equities", "TOTAL USD:", "Portfolio", "Summe Aktien", "株式合計"],
)
def test_a_total_is_no_position(label):
    assert held("A,700", "B,-200", f"{label},500")["id"].to_list() == ["A", "B"]
    assert held(f"{label},500", "A,700", "B,-200")["id"].to_list() == ["A", "B"]


def test_subtotals_go_wherever_they_stand():
    rows = "A,1", "B,2", "Tech total,3", "C,4", "D,8", "Oil total,12", "E,16", "Subtotal,16"
    assert held(*rows, "Total long,31")["id"].to_list() == list("ABCDE")


def test_a_total_of_several_currencies_goes_for_what_it_lacks():
    content = "id,book,type,currency,notional\n1,a,cash,USD,5\nTotal a,,,,7\n2,a,cash,EUR,5\n"
    reading = positions(content)
    assert reading.positions["id"].to_list() == ["1", "2"]
    assert "left out 1 total from line 3" in reading.notes[0]


def test_a_holding_may_be_called_total():
    rows = held(
        "A,100", "TOTAL SE,100", "TotalEnergies,200", "Total Return Fund,400", "Total Oil,7"
    )
    assert rows.height == 5
    assert rows["doubts"].is_not_null().to_list() == [False] * 4 + [True]


@pytest.mark.parametrize("other", ["ｆｘ/ｅｕｒ", "fx/e\u200bur", "ＦＸ/eur"])
def test_a_book_is_one_in_any_width(other):
    content = f"id,book,type,currency,notional\n1,{other},cash,EUR,1\n2,fx/eur,cash,EUR,1\n"
    assert positions(content).positions["book"].n_unique() == 1


def written(rows, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(number, place, cell[0], None, cell[1])
                else:
                    sheet.write(number, place, cell)
    return content.getvalue()


def without_values(content):
    """As openpyxl writes formulas."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v>0</v>", b"</f><v />"))
    return result.getvalue()


HEADER = ["id", "book", "type", "currency", "notional", "maturity", "spread", "memo"]
FLOW = ["F", "a", "cashflow", "USD", 100]


@pytest.mark.parametrize("writer", [bytes, without_values])
def test_a_formula_that_was_never_calculated_is_refused_by_its_address(writer):
    content = writer(written([HEADER, [*FLOW, "2Y", "=2*60"]]))
    assert "spread is cell G2" in refusal(positions, content)
    unused = writer(written([HEADER, [*FLOW, "2Y", 5, "=1+1"], ["Total", "", "", "", "=E2"]]))
    assert positions(unused).positions["spread"].to_list() == [5]
    last_row = writer(written([HEADER, [*FLOW, "2Y"], ["=A2", "=B2", "=C2", "=D2", "=E2", "=F2"]]))
    assert "id is cell A3" in refusal(positions, last_row)


def test_a_formulas_saved_value_is_read():
    rows = [HEADER, [*FLOW, "2Y", ("=2*60", 120)], ["G", *FLOW[1:], "2Y", ("=1-1", 0)]]
    assert positions(written(rows)).positions["spread"].to_list() == [120, 0]


@pytest.mark.parametrize(
    ("from_1904", "epoch"), [(True, date(1904, 1, 1)), (False, date(1899, 12, 30))]
)
def test_a_serial_number_counts_from_its_workbooks_own_epoch(from_1904, epoch):
    serial = (date(2024, 6, 28) - epoch).days
    content = written([HEADER, [*FLOW, serial]], date_1904=from_1904)
    assert positions(content).positions["maturity"].to_list() == [date(2024, 6, 28)]
    rates = written([["date", "EUR.XS"], [serial, 1.07]], date_1904=from_1904)
    assert quotes(rates) == {("2024-06-28", "EUR.XS"): 1.07}


def test_a_row_of_units_is_no_position_and_gives_its_columns_their_units():
    content = (
        "id,book,type,currency,notional,maturity,margin\n,,,,$,date,%\n1,a,frn,USD,5,2Y,0.19\n"
    )
    assert positions(content).positions["notional", "margin"].rows() == [(5, 19)]
