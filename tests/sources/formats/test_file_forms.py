"""One table, saved in many ways, gives one result."""

import codecs
import csv
import gzip
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from sources.reading import positions, quotes, rates, refusal, workbook

from varflow.core.errors import InputError
from varflow.core.text import decode
from varflow.sources.formats import size_limits
from varflow.sources.formats.files import read_file

CLEAN = "date,USD.SE,EUR.Z02\n2024-06-27,5482.87,-0.125\n2024-06-28,5460.48,2.5\n"
EXPECTED = {
    ("2024-06-27", "USD.SE"): 5482.87,
    ("2024-06-27", "EUR.Z02"): -0.125,
    ("2024-06-28", "USD.SE"): 5460.48,
    ("2024-06-28", "EUR.Z02"): 2.5,
}
TYPED = [
    ["date", "USD.SE", "EUR.Z02"],
    [date(2024, 6, 27), 5482.87, -0.125],
    [date(2024, 6, 28), 5460.48, 2.5],
]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def old_workbook(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, form = cell if isinstance(cell, tuple) else (cell, "general")
            style = xlwt.easyxf(num_format_str="d-mmm-yy" if isinstance(value, date) else form)
            sheet.write(row, column, value, style)
    book.save(content)
    return content.getvalue()


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


FRAME = pl.DataFrame(TYPED[1:], schema=TYPED[0], orient="row")
FORMS = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled windows lines": CLEAN.replace("\n", "\r\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "bars": CLEAN.replace(",", "|"),
    "case and spaces": CLEAN.swapcase().replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n",
    "german": "Datum;USD.SE;EUR.Z02\n27.06.2024;5.482,87;-0,125\n28.06.2024;5.460,48;2,5\n",
    "french": (
        "sep=;\ndate;USD.SE;EUR.Z02\n27 juin 2024;5\xa0482,87;−0,125 %\n28/06/24;5 460,48;2,5\n"
    ),
    "accounts": 'date,USD.SE,EUR.Z02\n6/27/24, "$5,482.87" ,(0.125%)\n6/28/24,"5,460.48",2.5%\n',
    "swiss": "date;USD.SE;EUR.Z02\n45470;5'482.87;0.125-\n45471;5'460.48;+2.5\n",
    "title and footer": f"Prices, daily\nDate,2024-06-30\n\n{CLEAN}\nTotal,1,2\nSource: us, me\n",
    "gaps and comments": CLEAN.replace("\n2024-06-28", "\n\n  \n# checked\n2024-06-28"),
    "two files joined": CLEAN + CLEAN,
    "row of units": CLEAN.replace("Z02\n", "Z02\n,points,%\n"),
    "reversed": "EUR.Z02,USD.SE,date\n2.5,5460.48,2024-06-28\n-0.125,5482.87,2024-06-27\n",
    "pandas index": CLEAN.removeprefix("date"),
    "long": "Series,Date,Value\n" + "".join(f"{s},{d},{v}\n" for (d, s), v in EXPECTED.items()),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"README.txt": "About", "data/rates.csv": CLEAN, "__MACOSX/._rates.csv": "\0"}),
    "xlsx": workbook({"Read me": [["Notes"]], "Rates": TYPED}, top=2, left=1),
    "xlsx of text": workbook({"Rates": [TYPED[0], ["27.06.2024", "5.482,87", -0.125], TYPED[2]]}),
    "xlsx in a zip": zipped(**{"rates.xlsx": workbook({"Rates": TYPED})}),
    "xls": old_workbook(TYPED),
    "parquet": parquet(FRAME),
    "parquet with times": parquet(FRAME.cast({"date": pl.Datetime("ns")})),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_quotes(form):
    assert quotes(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    "written",
    [
        *("2024/6/28", "20240628", "2024-06-28 00:00:00-04:00", "2024-06-28T16:30:00Z", "45471"),
        *("28/06/2024", "6/28/2024", "28-06-24", "28.6.2024", "6/28/2024 12:00:00 AM", "45471.5"),
        *("28 Jun 24", "28-JUN-2024", "28Jun2024", "June 28, 2024", "Fri, 28th June 2024"),
        *("28. Juni 2024", "28 de junio de 2024", "2024年6月28日", "R6.6.28", "令和6年6月28日"),
        *("２０２４－０６－２８", "2024-Jun-28", "2024년 06월 28일"),
    ],
)
def test_spellings_of_a_date(written):
    assert quotes(f"date\tUSD.SE\n{written}\t5\n") == {("2024-06-28", "USD.SE"): 5}


@given(
    st.lists(st.dates(date(1962, 1, 1), date(2026, 1, 1)), min_size=1, max_size=2, unique=True),
    st.sampled_from([("%d/%m/%y", "dmy"), ("%m-%d-%Y", "mdy"), ("%y/%m/%d", "ymd")]),
)
def test_date_order_setting_reads_any_date(days, spelling):
    pattern, order = spelling
    content = "date,USD.SE\n" + "".join(f"{day.strftime(pattern)},1\n" for day in days)
    assert rates(content, date_order=order).quotes["date"].to_list() == sorted(days)


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    st.sampled_from(";\t"),
    st.booleans(),
)
def test_a_number_is_read_right_or_called_ambiguous(digits, decimals, marks, separator, brackets):
    values = [float(f"{whole}e-{decimals}") for whole in digits]
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator)
    writer.writerow(["date", "USD.SE"])
    for day, value in enumerate(values, start=1):
        text = f"{value:,.{decimals}f}".translate({ord("."): marks[0], ord(","): marks[1]})
        writer.writerow([date(2024, 1, day), f"({text[1:]})" if brackets and value < 0 else text])
    assert list(quotes(content.getvalue(), decimal=marks[0]).values()) == values
    try:
        assert list(quotes(content.getvalue()).values()) == values
    except InputError as error:
        assert "is ambiguous" in str(error)


def test_day_and_month_are_never_guessed():
    content = "date,USD.SE\n03/03/2025,1\n03/04/2025,2\n03/05/2025,3\n"
    message = refusal(rates, content)
    assert 'line 3: date "03/04/2025"' in message and "date_order" in message
    assert quotes(content, date_order="mdy")["2025-03-04", "USD.SE"] == 2


def test_dates_in_both_orders_are_refused():
    message = refusal(rates, "date,USD.SE\n13/03/2025,1\n03/14/2025,2\n")
    assert "line 2" in message and "line 3" in message


@pytest.mark.parametrize(
    "content", ['date,USD.SE\n2024-06-28,"1,234"', "date;USD.SE\n2024-06-28;1.234"]
)
def test_a_lone_mark_before_three_digits_needs_the_setting(content):
    assert "Set decimal" in refusal(rates, content)
    values = {value for mark in ".," for value in quotes(content, decimal=mark).values()}
    assert values == {1234, 1.234}


def test_a_yield_is_never_in_the_thousands():
    assert list(quotes("date;USD.Z02;USD.SE\n2024-06-28;4,125;5.460\n").values()) == [5460, 4.125]


def test_both_decimal_marks_in_one_file_are_refused():
    message = refusal(rates, "date;USD.SE\n2024-06-26;1,5\n2024-06-27;2,5\n2024-06-28;3.5\n")
    assert 'line 4: USD.SE "3.5"' in message


@pytest.mark.parametrize("save", [lambda rows: workbook({"Data": rows}), old_workbook])
def test_a_workbook_keeps_every_digit_and_its_percentages(save):
    rows = [
        ["date", "TRL.XS", "USD.Z02", "USD.Z03"],
        [datetime(2024, 6, 28), 7.123456789012e-7, (0.0425, "0.00%"), (4.5, '0.0"%"')],
    ]
    assert list(quotes(save(rows)).values()) == [7.123456789012e-7, 4.25, 4.5]


def test_an_error_cell_is_reported_on_its_own_row():
    content = workbook({"Data": [*TYPED, [date(2024, 7, 1), 1, "#REF!"]]}, top=3, left=2)
    assert 'line 7: EUR.Z02 "#REF!" is not a number' in refusal(rates, content)


def test_a_workbook_keeps_text_that_looks_like_a_number():
    rows = [["id", "book", "type", "currency", "notional"]]
    rows += [[name, "a", "cash", "USD", 1] for name in ("007", "12E3", "1.10", "1.234", 42)]
    ids = positions(workbook({"Data": rows})).positions["id"].to_list()
    assert ids == ["007", "12E3", "1.10", "1.234", "42"]


@pytest.mark.parametrize(
    ("book", "encoding"),
    [
        ("Zürich/Crédit à terme", "cp1252"),
        ("Trésorerie", "cp1252"),
        ("Łódź/Książka", "cp1250"),
        ("Облигации/Москва", "cp1251"),
        ("東京/債券トレーディング", "cp932"),
        ("上海/债券交易", "gbk"),
        ("서울/채권", "cp949"),
    ],
)
def test_a_legacy_code_page_is_recognised_and_named(book, encoding):
    content = f"id,book,type,currency,notional\n1,{book},cash,USD,5\n".encode(encoding)
    reading = positions(content)
    assert reading.positions["book"].item() == book
    assert "encoding" in reading.notes[0]
    assert positions(content, encoding=encoding).notes == []


def test_a_stray_byte_does_not_garble_utf8():
    with pytest.raises(InputError, match="line 2: byte 0xFF"):
        decode("Zürich Genève\n".encode() + b"\xff", "a.toml")


def test_lines_are_the_files_own():
    content = (
        'Title\n\ndate,USD.SE,remark\n2024-06-26,1,"two\nlines"\n\n2024-06-31,2,\n2024-06-28,x,\n'
    )
    assert refusal(rates, content).splitlines() == [
        'rates.csv, line 7: date "2024-06-31" is not a date. June has 30 days.',
        'rates.csv, line 8: USD.SE "x" is not a number. Correct it, or leave the cell blank.',
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html><title>503 Busy</title>\n2024-06-28,1", 'page titled "503 Busy"'),
        ('{"error": "no key"}', "is JSON"),
        ("just some words\n", "no table of rates"),
        (bytes(range(256)) * 4, "not a text file"),
        (FORMS["zip"][:-30], "cut-off"),
        (FORMS["gzip"][:-9], "cut-off"),
        (FORMS["parquet"][:-9], "cut-off"),
        (FORMS["xls"][:900], "damaged"),
        (CLEAN + "2024-07-01,5,475.09,2.5\n", "line 4: the row has more fields"),
        (CLEAN + "2024-07-01,5,475.09,\n", "line 4: the row has more fields"),
        (CLEAN + '2024-07-01,"5475,2.5\n2024-07-02,1,2\n', "line 4: a quotation mark"),
        (CLEAN + ",5475.09,2.5\n", "line 4: the date is blank"),
        (CLEAN + "2024-07-0", "line 4"),
        (CLEAN.replace("2024-06-27", "yesterday"), 'line 2: date "yesterday"'),
        (CLEAN + "date,EUR.Z02,USD.SE\n2024-07-01,2.5,5475\n", "line 4"),
        (CLEAN + "2024-07-01,5$5,1\n", '"5$5" is not a number'),
        (CLEAN + "2024-07-01,inf,1\n", '"inf" is not a number'),
        (CLEAN + "2024-07-01,5%,1\n", "has a percent sign"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "file",
)
def test_refusals_name_their_cause(content, cause):
    assert cause in refusal(rates, content)


def test_bad_rows_are_listed_up_to_twenty():
    lines = refusal(rates, "date,USD.SE\n" + "2024-06-28,x\n" * 50).splitlines()
    assert len(lines) == 21 and lines[-1] == "... and 30 more."


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 1000)
    monkeypatch.setattr(size_limits, "MAX_ROWS", 100)
    large = CLEAN.encode() * 100
    (tmp_path / "large.csv").write_bytes(large)
    with pytest.raises(InputError, match="larger than the limit"):
        read_file(tmp_path / "large.csv")
    for packed in (gzip.compress(large), zipped(a=large), gzip.compress(zipped(a=large))):
        assert "unpacks to more than the limit" in refusal(rates, packed)
    assert "299 rows, and the limit is 100" in refusal(rates, large)


def test_a_cell_in_a_sheets_far_corner_is_refused_before_it_takes_memory():
    content = workbook({"Data": [["x"]]}, top=1_000_000, left=16_000)
    assert "the limit is 50,000,000" in refusal(rates, content)


def test_a_missing_file_suggests_the_nearest(tmp_path):
    (tmp_path / "rates.csv").touch()
    with pytest.raises(InputError, match=r'does not exist\. Did you mean "rates\.csv"'):
        read_file(tmp_path / "rate.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_file(tmp_path)
