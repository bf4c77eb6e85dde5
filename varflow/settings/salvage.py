"""Whom to tell that varflow.toml is bad, from as much of it as can be read."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from varflow.core.errors import InputError
from varflow.core.text import decode
from varflow.settings.schedule import ScheduleSettings

_TABLE = re.compile(r"\s*\[+\s*[\"']?(\w+)")
_SETTING = re.compile(r"\s*(schedule\.)?(notify|events|webhook)\s*=", re.IGNORECASE)
_LONGEST_LIST_LINES = 200


def salvaged_schedule(path: Path) -> ScheduleSettings:
    """The addresses and events that are sound in themselves. All else has its default."""
    try:
        given = _schedule_table(decode(path.read_bytes(), path.name))
    except (OSError, InputError):
        return ScheduleSettings()
    notify = given.get("notify", [])
    addresses = notify if isinstance(notify, list) else [notify]
    given["notify"] = [each for each in addresses if _is_sound("notify", [each])]
    names = [name for name in ("notify", "events", "webhook") if _is_sound(name, given.get(name))]
    return ScheduleSettings.model_validate({name: given.get(name) for name in names})


def _is_sound(name: str, value: object) -> bool:
    try:
        ScheduleSettings.model_validate({name: value})
    except ValidationError:
        return False
    return True


def _schedule_table(text: str) -> dict[str, Any]:
    lines = text.splitlines()
    with suppress(tomllib.TOMLDecodeError):
        table = _in_lower_case(tomllib.loads("\n".join(lines))).get("schedule")
        if isinstance(table, dict):
            return _in_lower_case(table)
    found: dict[str, Any] = {}
    heading = None
    for number, line in enumerate(lines):
        if opened := _TABLE.match(line):
            heading = opened[1].lower()
        elif (setting := _SETTING.match(line)) and heading == (None if setting[1] else "schedule"):
            rest = lines[number + 1 : number + _LONGEST_LIST_LINES]
            found[setting[2].lower()] = _value([line[setting.end() :], *rest])
    return found


def _value(lines: list[str]) -> object:
    """The value that starts the first line, however many lines it takes."""
    for count in range(1, len(lines) + 1):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads("value =" + "\n".join(lines[:count]))["value"]
    return None


def _in_lower_case(table: dict[str, Any]) -> dict[str, Any]:
    return {name.strip().lower(): value for name, value in table.items()}
