"""Reading varflow.toml."""

import re
import sys
import tomllib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from varflow.core.errors import InputError, listed
from varflow.core.text import decode_noting_guess
from varflow.settings.project import Settings

_HINTS = {
    "Unescaped '\\'": "Write a Windows path with / or in 'single quotes'.",
    "Invalid hex value": "Write a Windows path with / or in 'single quotes'.",
    "Invalid value": 'Put text in "straight quotes", and write true and false in lower case.',
    "Cannot declare": "A table that repeats, such as [[rates]], has double brackets.",
    "Cannot overwrite": "A setting is given twice. Keep one.",
    "Expected newline": "Numbers take a decimal point and no % sign; lists go in [brackets].",
}


def parse_settings(content: bytes, name: str) -> Settings:
    text, guess = decode_noting_guess(content, name, None)
    if guess:
        print(f"Warning: {name} is read as {guess}. To be sure, save it as UTF-8.", file=sys.stderr)
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = next((hint for sign, hint in _HINTS.items() if sign in str(error)), "")
        raise InputError(f"{name} is not valid TOML: {error}. {hint}".rstrip()) from None
    except ValidationError as error:
        lines = text.split("\n")
        raise InputError(
            listed([_described(each, name, lines) for each in _causes(error)])
        ) from None


def _causes(error: ValidationError) -> list[Mapping[str, Any]]:
    """The faults, less those that only follow from one deeper in the same setting."""
    faults = error.errors()
    above = {fault["loc"][:n] for fault in faults for n in range(len(fault["loc"]))}
    return [fault for fault in faults if fault["type"] != "too_short" or fault["loc"] not in above]


def _described(fault: Mapping[str, Any], name: str, lines: list[str]) -> str:
    place = [part for part in fault["loc"] if part != "[key]"]
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        message = "this setting is needed. Add it"
    elif fault["type"] == "tuple_type":
        several = isinstance(fault["input"], dict)
        message = f"write [[{place[-1]}]]" if several else "this is a list: put it in [brackets]"
    elif fault["type"] == "string_pattern_mismatch":
        wanted = "series such as EUR.XS" if "." in fault["ctx"]["pattern"] else "code such as USD"
        message = f'"{fault["input"]}" is not a {wanted}'
    elif fault["type"] != "value_error":
        message = f"{message[0].lower()}{message[1:]}, not {fault['input']!r}"
    unknown = re.match(r'"([^"]+)" is not a setting', message)
    line = _line_of([*place, unknown[1]] if unknown else place, lines)
    setting = ".".join(part for part in place if isinstance(part, str))
    where = name + (f", line {line}" if line else "") + (f" ({setting})" if setting else "")
    return f"{where}: {message.strip()}" + ("" if message.strip().endswith((".", "?")) else ".")


def _line_of(place: list[str | int], lines: list[str]) -> int | None:
    """The line of the deepest part of a setting's path that the file spells out."""
    found = None
    for part, following in zip(place, [*place[1:], None], strict=False):
        if isinstance(part, int):
            continue
        key = re.compile(rf"(^|[\[.{{,])\s*[\"']?{re.escape(part)}[\"']?\s*[=.\]]", re.IGNORECASE)
        hits = [n for n in range(found or 0, len(lines)) if key.search(lines[n].split("#")[0])]
        tables = [n for n in hits if lines[n].lstrip().startswith("[[")]
        if isinstance(following, int) and following < len(tables):
            found = tables[following]
        elif hits:
            found = hits[0]
    return None if found is None else found + 1
