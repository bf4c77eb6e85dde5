import gzip
import io
import math
import re
from contextlib import suppress
from datetime import date

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from market.quoting import day_files, history_from, history_of, messy_market

from varflow.core.errors import InputError
from varflow.datasets.ewma import build_dataset
from varflow.datasets.read import read_dataset
from varflow.datasets.reshape import subset, with_baskets
from varflow.datasets.write import dataset_files
from varflow.settings.market import MarketSettings

VOLATILITIES = """*Estimate of volatilities for a one day horizon
*COLUMNS=5, LINES=3, DATE=06/28/24, VERSION 2.0
*SERIES, PRICE/YIELD,DECAYFCTR,PRICEVOL,YIELDVOL
EUR.R180.VOLD,-0.500000,0.940,0.016500,ND
USD.SE.VOLD,5460.480000,0.940,1.650000,ND
USD.Z02.VOLD,4.650000,0.940,0.165000,1.774194
"""
CORRELATIONS = """*Estimate of correlations for a one day horizon
*COLUMNS=2, LINES=6, DATE=06/28/24, VERSION 2.0
*SERIES, CORRELATION
EUR.R180.EUR.R180.CORD,1.000000
EUR.R180.USD.SE.CORD,-0.250000
EUR.R180.USD.Z02.CORD,0.500000
USD.SE.USD.SE.CORD,1.000000
USD.SE.USD.Z02.CORD,0.125000
USD.Z02.USD.Z02.CORD,1.000000
"""


def saved(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def read(folder, volatilities=VOLATILITIES, correlations=CORRELATIONS):
    return read_dataset(saved(folder, {"DV280624.RM3": volatilities, "DC280624.RM3": correlations}))


def assert_is_the_sample(dataset):
    assert (dataset.date, dataset.name, dataset.decay) == (
        date(2024, 6, 28),
        "daily",
        pytest.approx(0.94),
    )
    assert dataset.series == ("EUR.R180", "USD.SE", "USD.Z02")
    assert dataset.levels == pytest.approx([100 * math.log(0.995), 5460.48, 4.65])
    assert dataset.sigma == pytest.approx([0.0001, 0.01, 0.001])
    assert dataset.correlation[[0, 0, 1], [1, 2, 2]] == pytest.approx([-0.25, 0.5, 0.125])


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def workbook(text):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cells(text)):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def parquet(text):
    content = io.BytesIO()
    pl.read_csv(text.encode(), skip_rows=2).write_parquet(content)
    return content.getvalue()


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).replace("5460", "5.460")


SPELLINGS = {
    "as written": str,
    "lower case": str.lower,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "no last line break": str.strip,
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: f"*Société Générale, Zürich\n{text}".encode("cp1252"),
    "spaces": lambda text: text.replace(",", " ,  ").replace("\n", " \n  "),
    "only spaces": lambda text: text.replace(",", "   "),
    "titles and gaps": lambda text: "Risk data\n\n" + text.replace("\n", ",,\n,,,\n") + "End\n\x1a",
    "reversed": lambda text: "\n".join(text.splitlines()[::-1]),
    "pairs swapped": lambda text: re.sub(r"(\w+\.\w+)\.(\w+\.\w+)\.CORD", r"\2.\1.CORD", text),
    "european": european,
    "quoted": lambda text: "\n".join('"' + '","'.join(row) + '"' for row in cells(text)),
    "thousands": lambda text: text.replace("5460.480000", '"5,460.48"'),
    "brackets": lambda text: re.sub(r"-([\d.]+)", r"(\1)", text),
    "percent": lambda text: text.replace("0.125000", "12.5%").replace("650000", "65 %"),
    "iso date": lambda text: text.replace("06/28/24", "2024-06-28"),
    "day first": lambda text: text.replace("06/28/24", "28.06.2024"),
    "month name": lambda text: text.replace("06/28/24", "28-Jun-24"),
    "serial date": lambda text: text.replace("06/28/24", "45471"),
    "no YIELDVOL": lambda text: text.replace(",ND", "").replace(",1.774194", ","),
    "no header": lambda text: text.split("\n", 3)[3],
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": workbook,
    "parquet": parquet,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_dataset(tmp_path, spelling):
    dataset, warnings = read(tmp_path, *map(SPELLINGS[spelling], (VOLATILITIES, CORRELATIONS)))
    assert_is_the_sample(dataset)
    assert warnings == []


@pytest.mark.parametrize(
    "names",
    [
        ("dv280624.rm3", "DC280624.RM3"),
        ("DV280624.txt", "dc280624.csv"),
        ("volatility.csv", "correlation.csv"),
    ],
)
def test_the_correlation_file_is_found_beside_the_volatility_file(tmp_path, names):
    files = dict(zip(names, (VOLATILITIES, CORRELATIONS), strict=True))
    assert_is_the_sample(read_dataset(saved(tmp_path, files))[0])


def test_a_missing_or_mistaken_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"DC280624\.RM3 does not exist"):
        read_dataset(saved(tmp_path, {"DV280624.RM3": VOLATILITIES}))
    with pytest.raises(InputError, match="holds correlations"):
        read_dataset(saved(tmp_path, {"DC280624.RM3": CORRELATIONS}))


def test_the_headers_date_wins_over_the_names(tmp_path):
    dataset, warnings = read(
        tmp_path, *(t.replace("06/28/24", "03/04/97") for t in (VOLATILITIES, CORRELATIONS))
    )
    assert dataset.date == date(1997, 3, 4)
    assert "named for 2024-06-28" in warnings[0]


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for length in range(0, len(VOLATILITIES) - 1, 2):
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path, volatilities=VOLATILITIES[:length])
    for length in range(0, len(CORRELATIONS) - 1, 2):
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path, correlations=CORRELATIONS[:length])


def test_a_short_file_without_a_count_is_refused(tmp_path):
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path, volatilities="".join(VOLATILITIES.splitlines(True)[3:5]))
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path, correlations="".join(CORRELATIONS.splitlines(True)[3:7]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.650000", "1.6x", r'DV280624.RM3, line 5 \(USD.SE\): PRICEVOL "1.6X" is not a number'),
        ("1.650000", "inf", "not a number"),
        ("1.650000", "-1.65", "negative"),
        ("5460.480000", "5,460.48", "more than 5 fields"),
        ("5460.480000", '"5460,48"', "not a number"),
        ("5460.480000,", ",", "not a number"),
        ("1.650000,ND", "", "lacks a number"),
        ("0.940", "94", "DECAYFCTR"),
        ("USD.SE.VOLD", "USD.Z02.VOLD", "another record"),
        ("USD.SE.VOLD", "USD.SE.VOLM", "mixed"),
        ("USD.SE.VOLD", "USD?SE.VOLD", "not a record"),
        ("LINES=3", "LINES=2", "Correct LINES"),
        ("0.125000", "1.25", r"DC280624.RM3, line 8 .*not between -1 and 1"),
        ("USD.SE.CORD,1.000000", "USD.SE.CORD,0.9", "with itself"),
        ("USD.SE.USD.SE.CORD,1.000000", "USD.Z02.USD.SE.CORD,0.2", "another record"),
        ("0.125000", "ND", "no correlation for .* USD.SE and USD.Z02"),
        ("6, DATE=06/28/24", "6, DATE=06/27/24", "two files of one dataset"),
        ("CORD", "CORM", "two files of one dataset"),
        ("06/28/24", "03.04.24", "either of two"),
        (VOLATILITIES, "<html><title>403</title>", "HTML"),
    ],
)
def test_a_bad_file_gets_a_message(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, VOLATILITIES.replace(old, new), CORRELATIONS.replace(old, new))


def test_withheld_numbers(tmp_path):
    dataset, warnings = read(
        tmp_path, VOLATILITIES.replace("4.650000", "NM").replace("0.016500", "ND")
    )
    assert dataset.series == ("USD.SE", "USD.Z02")
    assert np.isnan(dataset.levels).tolist() == [False, True]
    assert "EUR.R180" in warnings[0]


def test_an_indefinite_matrix_is_repaired_and_leaves_no_book_riskless(tmp_path):
    broken = CORRELATIONS.replace("-0.250000", "0.9").replace("0.500000", "0.9")
    dataset, [warning] = read(tmp_path, correlations=broken.replace("0.125000", "-0.9"))
    # The eigenvalue -0.8, along (1, -1, -1), becomes 0.08; the nearest valid matrix has 0.5.
    repaired = (0.9 - 0.88 / 3) / (1 + 0.88 / 3)
    assert dataset.correlation[[0, 0, 1], [1, 2, 2]] == pytest.approx(
        repaired * np.array([1, 1, -1])
    )
    assert dataset.sigma == pytest.approx([0.0001, 0.01, 0.001])
    assert np.linalg.norm(dataset.root @ ([1, -1, -1] / dataset.sigma)) > 0.4
    assert "eigenvalue is -0.8" in warning and f"up to {0.9 - repaired:.2f}" in warning


@pytest.mark.parametrize("name", ["daily", "monthly", "regulatory"])
def test_what_is_written_is_read_back(tmp_path, name):
    written = build_dataset(history_from(messy_market(1, days=120)), name, MarketSettings())
    dataset, warnings = read_dataset(saved(tmp_path, dataset_files(written, MarketSettings())))
    assert (dataset.name, dataset.series, warnings) == (name, written.series, [])
    assert dataset.levels == pytest.approx(written.levels, rel=5e-6)
    assert dataset.sigma == pytest.approx(written.sigma, abs=5e-7 / 165)
    assert dataset.correlation == pytest.approx(written.correlation, abs=3e-6)


def test_pegged_currencies_and_more_series_than_days_need_no_repair(tmp_path):
    moves = np.random.default_rng(1).normal(0, 0.01, (150, 61))
    columns = {f"S{n}.A": column for n, column in enumerate(moves)}
    history = history_of(columns | {"EUR.XS": moves[0], "BGN.XS": moves[0], "AED.XS": 0 * moves[0]})
    archive = saved(tmp_path, day_files(history, MarketSettings(datasets={"zip": True})))
    dataset, warnings = read_dataset(archive)
    assert (dataset.name, warnings, dataset.sigma[0]) == ("daily", [], 0)
    assert np.linalg.norm(dataset.root[:, 1] - dataset.root[:, 2]) < 1e-6 * dataset.sigma[1]


def test_the_header_says_what_is_not_standard_and_the_reader_heeds_it(tmp_path):
    chosen = MarketSettings(
        baskets={"XDR": {"USD": 0.6, "EUR": 0.4}}, series={"ACME.US": {"returns": "absolute"}}
    )
    whole = build_dataset(history_from(messy_market(1, days=120)), "daily", chosen)
    part = subset(with_baskets(whole, chosen.baskets, "XDR"), ["*.XS", "ACME.US"])
    files = dataset_files(part, chosen, subset_of=40)
    for content in files.values():
        assert b"*BASE=XDR" in content and b"0.4 EUR + 0.6 USD" in content
        assert b"*SUBSET: 4 of 40 series" in content
    dataset, warnings = read_dataset(saved(tmp_path, files), chosen)
    assert (dataset.base, warnings) == ("XDR", [])
    euro = dataset.in_base("USD").sigma[dataset.column["EUR.XS"]]
    assert euro == pytest.approx(whole.sigma[whole.column["EUR.XS"]], rel=1e-5)
    alone, warnings = read_dataset(saved(tmp_path, files))
    assert (alone.declared["ACME.US"].returns, warnings) == ("absolute", [])
    otherwise = MarketSettings(series={"ACME.US": {"returns": "log"}})
    assert "ACME.US has absolute returns" in read_dataset(saved(tmp_path, files), otherwise)[1][0]


SCRAPS = st.binary(max_size=4) | st.sampled_from(
    [*b'* , ; " . % ( - { 1e999 1e300 nan ND .VOLD .CORD DATE= LINES= USD.XS'.split(), b"\n", b"\t"]
)


@settings(max_examples=120)
@given(
    which=st.integers(0, 1),
    edits=st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9), SCRAPS), max_size=4),
)
def test_any_damage_gives_a_finite_dataset_or_a_message(tmp_path, which, edits):
    contents = [VOLATILITIES.encode(), CORRELATIONS.encode()]
    for place, length, scrap in edits:
        contents[which] = contents[which][:place] + scrap + contents[which][place + length :]
    with suppress(InputError):
        assert np.isfinite(read(tmp_path, *contents)[0].covariance).all()
