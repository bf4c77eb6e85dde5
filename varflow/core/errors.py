"""The errors that reach a user as a message, without a traceback."""

from collections.abc import Sequence
from typing import NamedTuple

MAX_PROBLEMS_LISTED = 20


class VarflowError(Exception):
    """Work that could not be done, for a reason that the message gives. Exit status 1."""

    exit_status = 1


class Remedy(NamedTuple):
    """A setting of a source that may cure an error. Its value is spelt as in TOML."""

    setting: str
    value: str

    def __str__(self) -> str:
        return f"{self.setting} = {self.value}"


class PassingError(VarflowError):
    """A fault that another attempt may not meet: a download, or a locked warehouse."""


class InputError(VarflowError):
    """A bad file, setting or argument. The message says where, what and what to do."""

    exit_status = 2

    def __init__(self, message: str, remedy: Remedy | None = None) -> None:
        super().__init__(message)
        self.remedy = remedy


def listed(problems: Sequence[str], total: int | None = None) -> str:
    """One problem a line, cut off where a reader would stop. ``total`` counts unformatted ones."""
    lines = list(problems[:MAX_PROBLEMS_LISTED])
    more = (len(problems) if total is None else total) - len(lines)
    return "\n".join([*lines, f"... and {more:,} more."] if more > 0 else lines)


def first_few(names: Sequence[str], most: int, total: int | None = None) -> str:
    """Such as "a, b and 7 more". ``total`` counts names that were not passed in too."""
    shown = names[:most]
    more = (len(names) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")


def described(error: Exception) -> str:
    """Our own messages stand alone; any other needs its type."""
    return str(error) if isinstance(error, VarflowError) else f"{type(error).__name__}: {error}"


def closest(name: str, known: Sequence[str]) -> str:
    """A sentence that suggests the known name nearest to a mistyped one, if any is near."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f'Did you mean "{by_folded[close[0]]}"?' if close else ""


def nearest(name: str, known: Sequence[str]) -> str:
    """As ``closest``, or else a sentence that lists a few of the known names."""
    choices = f"Choose from {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
    return closest(name, known) or (choices if known else "")
