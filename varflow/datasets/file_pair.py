"""Find a dataset's two files, beside each other or in one archive, and get their text."""

import re
from pathlib import Path

import polars as pl

from varflow.core.errors import InputError
from varflow.core.text import decode, refuse_web_page
from varflow.sources.formats.files import ZIP, read_file, unpack
from varflow.sources.formats.workbooks import OLD_EXCEL, PARQUET, read_parquet, read_sheets

NamedText = tuple[str, str]

_STANDARD_NAME = re.compile(r"([DMB])([VC])(\d{6})(?!\d)[^/\\]*$", re.IGNORECASE)


def read_pair(volatility_file: Path) -> tuple[NamedText, NamedText]:
    """The volatility and correlation files. An archive of a whole day gives its daily dataset."""
    parts = unpack(read_file(volatility_file), str(volatility_file))
    if len(parts) > 1:
        return _archived_pair(parts, volatility_file)
    volatilities = _named_text(*parts[0])
    if re.search(
        r"^[^*\n]{1,200}\.COR[DM]\b", volatilities[1][:100_000], re.IGNORECASE | re.MULTILINE
    ):
        raise InputError(
            f"{volatility_file} holds correlations. Name the volatility file that lies beside it."
        )
    beside = _correlation_file(volatility_file)
    return volatilities, _named_text(*unpack(read_file(beside), str(beside))[0])


def _archived_pair(parts: list[tuple[str, bytes]], archive: Path) -> tuple[NamedText, NamedText]:
    named = [(_STANDARD_NAME.search(part[0]), part) for part in parts]
    by_letters = {(found[1] + found[2]).upper(): part for found, part in named if found}
    if len(by_letters) == sum(found is not None for found, _ in named):
        for letter in "DMB":
            if f"{letter}V" in by_letters and f"{letter}C" in by_letters:
                volatilities, correlations = by_letters[f"{letter}V"], by_letters[f"{letter}C"]
                return _named_text(*volatilities), _named_text(*correlations)
    raise InputError(
        f"{archive} does not hold one day's pair of files, such as DV280624.RM3 and "
        f"DC280624.RM3. Unpack it, and name the volatility file."
    )


def _correlation_file(volatility_file: Path) -> Path:
    """The same name with C for V, in any letter case, and failing that with another extension."""
    name = volatility_file.name
    if standard := _STANDARD_NAME.search(name):
        wanted = f"{name[: standard.start(2)]}C{name[standard.end(2) :]}"
    else:
        wanted = re.sub("volatilit(y|ies)", "correlations", name, flags=re.IGNORECASE)
    if wanted.lower() == name.lower():
        raise InputError(
            f"{volatility_file}: the correlation file cannot be told from this name. Call the "
            f"two as DV280624.RM3 and DC280624.RM3, or volatilities.csv and correlations.csv."
        )
    if (exact := volatility_file.with_name(wanted)).is_file():
        return exact

    def stem(file_name: str) -> str:
        return file_name.lower().replace("correlations", "correlation").partition(".")[0]

    alike = [path for path in exact.parent.iterdir() if stem(path.name) == stem(wanted)]
    alike = [path for path in alike if path.name.lower() == wanted.lower()] or alike
    if len(alike) != 1:
        raise InputError(
            f"{exact} does not exist. Put the correlation file beside {name}, under that name."
        )
    return alike[0]


def _named_text(name: str, content: bytes) -> NamedText:
    """A workbook or Parquet file becomes lines of cells separated by tabs."""
    if content.startswith((ZIP, OLD_EXCEL)):
        tables = [each.cells for each in read_sheets(content, name)]
    elif content.startswith(PARQUET):
        titles, cells = read_parquet(content, name)
        tables = [pl.DataFrame([titles], orient="row"), cells]
    else:
        refuse_web_page(content, name)
        return name, decode(content, name)
    rows = (row for table in tables for row in table.fill_null("").iter_rows())
    return name, "".join("\t".join(row) + "\n" for row in rows)
