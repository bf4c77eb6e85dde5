"""What is wrong with some settings, whether they came from a file or from options."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from varflow.settings.base import UnknownSetting


class SettingFault(NamedTuple):
    """``place`` is the path to a setting, or to the table that has an ``unknown`` one."""

    place: tuple[str | int, ...]
    message: str
    unknown: str | None = None

    @property
    def setting(self) -> str:
        return ".".join(part for part in self.place if isinstance(part, str))


def faults_of(error: ValidationError) -> list[SettingFault]:
    """The faults, less those that only follow from one deeper in the same setting."""
    details = error.errors()
    above = {each["loc"][:n] for each in details for n in range(len(each["loc"]))}
    return [
        _fault(each) for each in details if each["type"] != "too_short" or each["loc"] not in above
    ]


def _fault(details: Mapping[str, Any]) -> SettingFault:
    place = tuple(part for part in details["loc"] if part != "[key]")
    cause, given = details.get("ctx", {}).get("error"), details["input"]
    match details["type"]:
        case "value_error":
            message = str(cause).strip()
        case "missing":
            message = "this setting is needed. Add it"
        case "tuple_type" if isinstance(given, dict):
            message = f"write [[{place[-1]}]]"
        case "tuple_type":
            message = "this is a list: put it in [brackets]"
        case _:
            message = f"{details['msg'][0].lower()}{details['msg'][1:]}"
            # An address may hold a password.
            message += "" if "://" in repr(given) else f", not {given!r}"
    ending = "" if message.endswith((".", "?")) else "."
    unknown = cause.name if isinstance(cause, UnknownSetting) else None
    return SettingFault(place, message + ending, unknown)
