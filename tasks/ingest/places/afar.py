"""What sources on other machines share: they may be out of reach, and cost time to read twice."""

import os
import tempfile
import weakref
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from varflow.core.digest import sha256
from varflow.core.errors import VarflowError
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin


def asked_or_as_before(
    arrivals: Arrivals, origin: Origin, ask: Callable[[], list[Arrival]], before: Iterable[str]
) -> list[Arrival]:
    """All that a server offers, or nothing new: half an answer could be half a desk.

    ``before`` names what it offered when it was last asked.
    """
    feed = origin.feed("")
    if arrivals.run.request.online and arrivals.may_ask(feed):
        try:
            found = ask()
        except VarflowError as error:
            arrivals.outcomes[feed] = error
        else:
            # A retry must ask again, to learn what is there and what is refused.
            arrivals.outcomes.pop(feed, None)
            return found
    arrivals.not_looked_at(origin, is_unreached=feed in arrivals.outcomes)
    return from_archive(arrivals, origin, before)


def from_archive(arrivals: Arrivals, origin: Origin, names: Iterable[str]) -> list[Arrival]:
    """Those of these files that are stored, as they were last read."""
    hashes = {name: origin.stored[name] for name in names if name in origin.stored}
    archived = arrivals.run.project.archived
    return [origin.arrival(name, each, archived(each).read_bytes) for name, each in hashes.items()]


class Spool:
    """Holds what was fetched on the disk until it is read. Not even a kill leaves it behind."""

    def __init__(self, arrivals: Arrivals, origin: Origin) -> None:
        self._origin, scratch = origin, arrivals.run.project.scratch
        scratch.mkdir(exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115 (its arrivals keep it open)
        weakref.finalize(self, self._file.close)

    def arrival(self, name: str, content: bytes, **more: Any) -> Arrival:
        start = self._file.seek(0, os.SEEK_END)
        self._file.write(content)
        read = partial(self._read, start, len(content))
        return self._origin.arrival(name, sha256(content), read, **more)

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)
