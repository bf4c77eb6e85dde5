from datetime import date

import polars as pl
import pytest
from sources.reading import positions, refusal, workbook

from varflow.products.schema import POSITIONS

HEADER = "id,book,type,currency,notional,maturity,rate\n"
BOND = "B1,rates/usd,bond,USD,1000000,2031-06-30,4.25\n"
CLEAN = HEADER + BOND + "S1,rates/eur,swap,EUR,-2500000,10Y,2.5\n"


def cash(*rows, header="id,book"):
    return f"{header},type,currency,notional\n" + "".join(f"{row},cash,USD,1\n" for row in rows)


def test_a_clean_file_fills_the_schema():
    reading = positions(CLEAN)
    assert reading.positions.schema == POSITIONS
    assert reading.positions.select("notional", "maturity", "maturity_tenor", "line").rows() == [
        (1e6, date(2031, 6, 30), None, 2),
        (-2.5e6, None, "10Y", 3),
    ]
    assert (reading.as_of, reading.notes) == (None, [])


def test_a_spreadsheets_habits_change_nothing():
    untidy = (
        "Holdings;;\nRun by: night batch\n\n"
        " ID ;Book;TYPE;Ccy;Notional;Maturity;Rate (%)\n"
        "B1; rates / usd/ ;Bond;usd;1.000.000,00;30.06.31;4,25%\n;;;;;;\n"
        "S1;Firm/rates/eur;SWAP;Eur;(2.500.000);10 years;2,5\n"
        "Total;;;;-1.500.000;;\nFigures are unaudited; see the notes.\n"
    )
    reading = positions(untidy.encode("utf-16"))
    assert reading.positions.drop("line").equals(positions(CLEAN).positions.drop("line"))
    assert "left out 2 footer rows from line 8" in reading.notes[0]


def test_words_get_their_listed_spelling():
    content = (
        "id,book,type,currency,notional,maturity,rate,day count,frequency,spread,start\n"
        "1,a,bond,USD,1,1.5y,4,Actual/Actual ICMA,Quarterly,25bp,-3m\n"
        "2,a,bond,USD,1,1Y6M,4,30e/360,2,usd.bbb,-\n"
    )
    columns = ["maturity_tenor", "day_count", "frequency", "spread", "spread_series", "start_tenor"]
    assert positions(content).positions.select(columns).rows() == [
        ("18M", "ACT/ACT", 4, 25, None, "-3M"),
        ("18M", "30E/360", 2, None, "USD.BBB", None),
    ]


def test_all_bad_rows_are_listed_together_and_once():
    content = HEADER + (
        "B-2031,rates,bond,USD,1,31/06/2031,4\n"
        "B2,rates,bond,USD,lots,2031-06-30,4\n"
        "B3,rates,bnod,USD,1,2031-06-30,4\n"
        "B4,,bond,USD,1,2031-06-30,4\n"
        "B2,rates,bond,USD,1,2031-06-30,4\n"
        "B6,rates,bond,USD,1,999Y,4\n"
        "B7,rates,bond,USD,1,9999-12-31,4\n"
    )
    lines = refusal(positions, content).splitlines()
    assert lines[0] == (
        'book.csv, line 2 (id B-2031): maturity "31/06/2031" is not a date. June has 30 days.'
    )
    causes = ['"lots"', "bnod", "book is blank", "line 3 has the same id", "150 years", "2200"]
    assert len(lines) == 7
    assert all(cause in line for cause, line in zip(causes, lines[1:], strict=True))


@pytest.mark.parametrize(
    "last_row",
    [
        "B2,rates,bo",
        "B2",
        "Bond two,rates,bond,USD,,,",
        "Total,rates,bond,USD,5,,",
        "# 2,rates,bond,USD,5,,",
        "B2,rates,bond,USD,1,000,2031-06-30,",
        ",,,,5,,",
    ],
)
def test_a_broken_position_is_never_taken_for_a_footer(last_row):
    assert "line 3" in refusal(positions, HEADER + BOND + last_row)


def test_stray_quotation_marks_cannot_swallow_rows():
    content = cash('1,"a', "2,b", '3,c"')
    assert "line 2: a quotation mark" in refusal(positions, content)


def test_a_failed_lookup_is_not_a_blank():
    rows = [[*HEADER.strip().split(","), "spread"], [*BOND.strip().split(","), "#N/A"]]
    assert 'spread "#N/A" is not a number' in refusal(positions, workbook({"Data": rows}))


def test_unknown_columns_are_named_and_misspelt_ones_refused():
    assert '"trader"' in positions(cash("1,a,Ann", header="id,book,trader")).notes[0]
    misspelt = cash("1,a,4", header="id,book,frequncy")
    assert 'Did you mean "frequency"' in refusal(positions, misspelt)
    assert positions(misspelt, columns={"frequncy": "ignore"}).notes == []
    assert "2 columns for book" in refusal(positions, cash("1,a,b", header="id,book,Book"))
    assert "no column for book" in refusal(positions, cash("1", header="id"))


def test_books_are_tidied_and_text_stays_text():
    content = cash("1,Rates/USD", "2,rates/eur", "3,FIRM", "4,NA", "5,=SUM(1)", "6,<b>'; --")
    reading = positions(content)
    books = ["Rates/USD", "Rates/eur", "firm", "NA", "=SUM(1)", "<b>'; --"]
    assert reading.positions["book"].to_list() == books
    assert "letter case" in reading.notes[0]
    assert "more than 20 levels" in refusal(positions, cash("1," + "a/" * 21))


def test_a_counterparty_is_one_netting_set_however_it_is_spelt():
    content = cash("1,a,Acme Bank", "2,a,ACME\xa0BANK", header="id,book,counterparty")
    assert positions(content).positions["counterparty"].to_list() == ["Acme Bank"] * 2


def test_a_constant_is_no_evidence_of_the_files_decimal_mark():
    content = "id;book;type;currency;notional;maturity\n1;a;bond;USD;5.000;2Y\n"
    assert "is ambiguous" in refusal(positions, content, constants={"rate": 4.125})
    held = positions(content, constants={"rate": -0.125}, decimal=",").positions
    assert held.select("notional", "rate").row(0) == (5000, -0.125)


def test_settings_reshape_another_systems_export():
    content = (
        "Desk,Fund,Code,Class,Face (m),Status,Notional\n"
        "rates,alpha,X,Money,1.5,live,9\nrates,beta,X,Money,2,,9\nrates,beta,Y,Fee,?,CANCELLED,9\n"
    )
    reading = positions(
        content,
        columns={
            "Desk": "book",
            "Fund": "book",
            "Code": "id",
            "Class": "type",
            "face (m)": "notional",
        },
        constants={"currency": "eur"},
        translate={"type": {"money": "cash"}},
        scale={"notional": 1e6},
        leave_out={"status": "cancelled"},
    )
    assert reading.positions.select("id", "book", "type", "currency", "notional").rows() == [
        ("X", "rates/alpha", "cash", "EUR", 1.5e6),
        ("X", "rates/beta", "cash", "EUR", 2e6),
    ]
    assert "left out 1 row whose Status" in reading.notes[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"columns": {"maturity": "matures on"}}, "own name goes on the left"),
        ({"columns": {"Coupon": "rate"}}, 'no column "Coupon"'),
        ({"scale": {"book": 2}}, "not a number column"),
        ({"constants": {"curency": "USD"}}, 'Did you mean "currency"'),
        ({"constants": {"as_of": "soon"}}, "constants"),
        ({"leave_out": {"kind": "x"}}, 'no column "kind"'),
    ],
)
def test_settings_that_do_not_fit_the_file_are_refused(settings, cause):
    assert cause in refusal(positions, CLEAN, **settings)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "2024-06-28.csv",
            "2023-01-05/book_20240628.csv",
            "book 28Jun2024.xlsx",
            "b_28062024.csv",
        ),
        *("b_2024_06_28_v2.csv", "b-06-28-2024.csv", "b_20240628183000.csv.gz"),
    ],
)
def test_a_date_in_the_name_dates_the_snapshot(name):
    assert positions(CLEAN, name).positions["as_of"].to_list() == [date(2024, 6, 28)] * 2
    assert positions(HEADER, name).as_of == date(2024, 6, 28)
    assert positions(CLEAN, name, as_of="run").as_of is None


def test_a_doubtful_date_in_the_name_is_refused():
    assert "2024-03-04 or 2024-04-03" in refusal(positions, CLEAN, name="b_03-04-2024.csv")
    assert positions(CLEAN, "b_03-04-2024.csv", date_order="dmy").as_of == date(2024, 4, 3)
    assert "June has 30 days" in refusal(positions, CLEAN, name="b_2024-06-31.csv")
    assert positions(CLEAN, "fund_12345678.csv").as_of is None


def test_an_id_may_recur_in_other_snapshots_but_each_row_needs_its_date():
    content = cash("1,a,2024-06-27", "1,a,2024-06-28", header="id,book,as_of")
    assert positions(content).positions["as_of"].dt.day().to_list() == [27, 28]
    assert "line 3 (id 1): as_of is blank" in refusal(positions, content.replace("2024-06-28", ""))


def test_two_sheets_of_positions_need_a_choice():
    rows = [line.split(",") for line in CLEAN.splitlines()]
    content = workbook({"Monday": rows, "Tuesday": rows[:2]})
    assert "several tables" in refusal(positions, content)
    assert positions(content, sheet="tuesday").positions.height == 1


def test_the_fast_and_the_careful_csv_paths_agree():
    rows = [f'T{row},"a, b/c{row % 7}"' for row in range(3000)]
    regular = positions(cash(*rows)).positions
    irregular = positions(cash(*rows).replace(',"', ', "')).positions
    assert irregular.equals(regular)
    assert regular["line"].equals(pl.int_range(2, 3002, eager=True))
