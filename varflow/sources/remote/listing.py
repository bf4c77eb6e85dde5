"""The objects that a pattern names. fsspec's own ``glob`` takes a fault for an empty folder."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from varflow.core.digest import digest

Details = dict[str, Any]
WILDCARD = re.compile(r"[*?\[]")
# As the stores spell them, in lower case.
_TAGS = ("etag", "generation", "md5hash", "crc", "sha")
_TIMES = ("lastmodified", "last_modified", "mtime", "updated", "modify", "modificationtime")
_DEEPEST = 30


class Listed(NamedTuple):
    """One with a ``tag`` was put whole. Any other may be seen while it is written."""

    path: str
    size: int | None
    tag: str | None
    written_at: datetime | None

    @property
    def version(self) -> str | None:
        return digest(*map(str, self)) if self.tag or self.written_at else None


def listed(path: str, details: Details) -> Listed:
    known = {name.lower(): value for name, value in details.items() if value is not None}
    tag = next((str(known[name]) for name in _TAGS if name in known), None)
    written = next((_moment(known[name]) for name in _TIMES if name in known), None)
    return Listed(path, known.get("size"), tag, written)


def matches(
    system: Any, folder: str, pattern: Sequence[str], above: tuple[str, ...] = ()
) -> Iterator[tuple[str, Listed]]:
    """Each with its path from the first ``folder``. As on disk, a wildcard skips hidden names."""
    if len(above) <= _DEEPEST:
        yield from _among(system, _entries(system, folder), pattern, above)


def _among(
    system: Any, entries: list[tuple[str, Details]], pattern: Sequence[str], above: tuple[str, ...]
) -> Iterator[tuple[str, Listed]]:
    first, *rest = pattern
    if first == "**":
        yield from _among(system, entries, rest or ["*"], above)
    for name, details in entries:
        if not fnmatchcase(name, first) or (name.startswith(".") and not first.startswith(".")):
            continue
        path, deeper = details["name"], pattern if first == "**" else rest
        with suppress(FileNotFoundError):
            details = system.info(path) if details["type"] == "link" else details
            if details["type"] == "directory" and deeper:
                yield from matches(system, path, deeper, (*above, name))
            elif details["type"] == "file" and not deeper:
                yield "/".join((*above, name)), listed(path, details)


def _entries(system: Any, folder: str) -> list[tuple[str, Details]]:
    """An object store may list a folder's own placeholder, and a key may name a folder too."""
    entries = []
    for details in system.ls(folder, detail=True):
        name = details["name"].rstrip("/").rpartition("/")[2]
        is_placeholder = details["type"] == "file" and details["name"].endswith("/")
        if details["name"].strip("/") != folder.strip("/") and not is_placeholder:
            entries.append((name, details))
    return entries


def _moment(value: Any) -> datetime | None:
    """In UTC, from a datetime, seconds or milliseconds since 1970, FTP's figures or ISO text."""
    with suppress(ValueError, TypeError, OverflowError):
        if isinstance(value, int | float):
            value = datetime.fromtimestamp(value / 1000 if value > 1e11 else value, UTC)
        elif isinstance(value, str):
            value = datetime.fromisoformat(re.sub(r"^(\d{8})(?=\d{6})", r"\1T", value))
        return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
    return None
