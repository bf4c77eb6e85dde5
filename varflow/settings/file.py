"""Reading varflow.toml."""

import re
import sys
import tomllib

from pydantic import ValidationError

from varflow.core.errors import InputError, listed
from varflow.core.text import decode_noting_guess
from varflow.settings.faults import SettingFault, faults_of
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
        faults = [_described(fault, name, lines) for fault in faults_of(error)]
        raise InputError(listed(faults)) from None


def _described(fault: SettingFault, name: str, lines: list[str]) -> str:
    line = _line_of([*fault.place, *filter(None, [fault.unknown])], lines)
    where = name + (f", line {line}" if line else "")
    return where + (f" ({fault.setting})" if fault.setting else "") + f": {fault.message}"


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
