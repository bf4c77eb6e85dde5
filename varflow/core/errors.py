"""The errors that reach a user as a message, without a traceback."""

from collections.abc import Sequence

MAX_PROBLEMS_LISTED = 20


class VarflowError(Exception):
    """Work that could not be done, for a reason that the message gives. Exit status 1."""

    exit_status = 1


class InputError(VarflowError):
    """A bad file, setting or argument. The message says where, what and what to do."""

    exit_status = 2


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


def nearest(name: str, known: Sequence[str]) -> str:
    """A sentence that suggests the known name nearest to a mistyped one, or else lists a few."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    if close := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[close[0]]}"?'
    if not known:
        return ""
    return f"Choose from {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
