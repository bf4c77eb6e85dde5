"""A damaged file is refused by name, whatever it does to its reader."""

import gzip
import io
import random
import re
import zipfile

import polars as pl
import pytest
import xlwt
from sources.reading import rates
from support.projects import Small, weekdays
from support.without_prefect import backfill

from varflow.core.errors import InputError
from varflow.sources.formats import isolation

TABLE = pl.DataFrame(
    {
        "date": [str(day) for day in weekdays(40)],
        "EUR.XS": [1 + place / 128 for place in range(40)],
    }
)


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in parts.items():
                archive.writestr(zipfile.ZipInfo(name), content, method)

    return written(write)


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def old_excel(buffer):
    book = xlwt.Workbook()
    sheet = book.add_sheet("rates")
    for row, cells in enumerate([TABLE.columns, *TABLE.rows()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(buffer)


CSV, XLSX = TABLE.write_csv().encode(), written(TABLE.write_excel)
FILES = {
    "zip": zipped({"rates.csv": CSV}),
    "gzip": gzip.compress(CSV, mtime=0),
    "xlsx": XLSX,
    "xls": written(old_excel),
    "parquet": written(lambda file: TABLE.write_parquet(file, compression="uncompressed")),
    "snappy": written(lambda file: TABLE.write_parquet(file, compression="snappy")),
}
CHECKSUMMED = ("zip", "gzip", "xlsx")


def edited_workbook(pattern, replacement):
    parts = parts_of(XLSX)
    return zipped({name: re.sub(pattern, replacement, part) for name, part in parts.items()})


def parquet_with_a_negative_count():
    """One byte, found by mutation: a page of dates claims -64 values in place of 40."""
    dates = pl.DataFrame({"date": weekdays(40)})
    return written(dates.write_parquet).replace(b",\x15P", b",\x15\x7f", 1)


# Each makes its reader ask for more memory than there is.
FATAL = {
    "strings.xlsx": edited_workbook(rb'uniqueCount="\d+"', b'uniqueCount="99999999999"'),
    "corner.xlsx": edited_workbook(rb'<c r="B41"', b'<c r="BBBB999999"'),
    "page.parquet": parquet_with_a_negative_count(),
}


@pytest.mark.parametrize("kind", FILES)
def test_changed_or_missing_bytes_give_rows_or_a_refusal(kind, capfd):
    clean, refused = rates(FILES[kind]).quotes, 0
    assert clean["value"].to_list() == TABLE["EUR.XS"].to_list()
    for seed in range(40):
        chance, content = random.Random(seed), bytearray(FILES[kind])
        for _ in range(chance.choice([1, 1, 2, 4])):
            content[chance.randrange(len(content))] = chance.choice([0, 127, 255, seed])
        try:
            read = rates(bytes(content[: chance.randrange(len(content))] if seed < 4 else content))
        except InputError:
            refused += 1
        else:
            assert kind not in CHECKSUMMED or read.quotes.equals(clean)
    assert refused > 4
    assert capfd.readouterr().err == ""


def test_a_changed_letter_in_a_workbook_is_caught_by_its_checksum():
    stored = zipped(parts_of(XLSX), zipfile.ZIP_STORED)
    with pytest.raises(InputError, match="damaged"):
        rates(stored.replace(b"<t>2024-06-28", b"<t>2024-06-29"))


@pytest.mark.parametrize("name", FATAL)
def test_the_next_file_is_read_after_one_that_ends_the_reader(name):
    with pytest.raises(InputError, match="damaged"):
        rates(FATAL[name])
    assert rates(FILES["parquet"]).quotes.height == TABLE.height


def test_a_reader_that_never_ends_is_stopped(monkeypatch):
    monkeypatch.setattr(isolation, "LONGEST_SECONDS", 0.4)
    with pytest.raises(isolation.Unreadable):
        isolation.isolated(exec, b"import time; time.sleep(60)")


@pytest.mark.parametrize(
    "command", ["check FILE", "backtest --file FILE", "var --dataset FILE", "var --positions FILE"]
)
def test_each_command_names_the_file(cli, stored, tmp_path, command):
    path = tmp_path / "DV280624.RM3"
    path.write_bytes(FATAL["strings.xlsx"])
    words = [path if word == "FILE" else word for word in command.split()]
    if "--dataset" in words:
        words += ["--positions", stored.folder / "positions/book.csv"]
    refused = cli(*words, "--project", stored.folder)
    assert (refused.status, refused.out) == (2, "")
    assert f"{path.name} is a damaged" in refused.err


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    small = Small(tmp_path_factory.mktemp("damaged"))
    backfill(small.project, small.days[-1], small.days[-1], leave_out=("analyse", "report"))
    return small


def test_a_night_refuses_each_damaged_file_alone(tmp_path):
    small = Small(tmp_path)
    small.edit("varflow.toml", "[var]", '[[pnl]]\npath = "pnl.csv"\n[var]')
    small.write(f"positions/old-{small.days[1]}.csv", "id,book,type,currency,notional\n")
    names = ["rates/more.csv", f"positions/old-{small.days[0]}.csv", "pnl.csv"]
    for name, content in zip(names, FATAL.values(), strict=True):
        (tmp_path / name).write_bytes(content)
    run = backfill(small.project, small.days[-1], small.days[-1], leave_out=("analyse", "report"))
    assert sorted(each.split(" is a damaged")[0] for each in run.refusals) == sorted(names)
    assert small.var("fx") == {small.days[-1]: pytest.approx(small.fx_var(-1))}
