"""Notices that an address is still owed, and what has been told.

It is a file of its own, so that it works when the warehouse is locked, lost or restored.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from datetime import date

from filelock import FileLock

from varflow.core.disk import write_atomically
from varflow.core.errors import VarflowError
from varflow.flows.notices.addresses import Address
from varflow.flows.notices.notice import Notice
from varflow.project import Project

_WAIT_SECONDS = 120


class Outbox:
    """``told`` has a key for each thing that must not be told again, and is None at first.

    ``history_ends`` is the last day that was stored when the first daily run ended.
    ``tonight`` has the keys of what is told once a night, and ``killed`` the runs whose end was.
    """

    def __init__(self, project: Project) -> None:
        self._path = project.scratch / "notices.json"
        self._may_write = True
        self.waiting: list[Notice] = []
        self.told: set[str] | None = None
        self.history_ends: date | None = None
        self.tonight: set[str] = set()
        self.killed: list[str] = []
        self.warnings: list[str] = []

    def deliver(
        self, addresses: Sequence[Address], are_all: bool = True
    ) -> list[tuple[Address, Notice]]:
        """Send what is owed, the oldest first. Returns what is still owed.

        Unless the addresses ``are_all`` that the project has, notices are kept for the others.
        """
        self.save()
        for address in addresses:
            self._deliver_to(address)
        owed = [(each, notice) for each in addresses for notice in self._owed_to(each)]
        if are_all:
            kept = {id(notice) for _, notice in owed}
            self.waiting = [notice for notice in self.waiting if id(notice) in kept]
        for notice in self.waiting:
            notice.is_late = True
        self.save()
        return owed

    def _owed_to(self, address: Address) -> list[Notice]:
        wanted = (notice for notice in self.waiting if notice.event in address.events)
        return [notice for notice in wanted if address.key not in notice.taken_by]

    def _deliver_to(self, address: Address) -> None:
        fault = None
        for notice in self._owed_to(address):
            # A dead address is not tried with its whole backlog, and no old notice holds up a new.
            if fault and notice.is_late:
                continue
            try:
                address.send(notice)
            except Exception as error:
                fault = reason(address, error)
            else:
                notice.taken_by.append(address.key)
                self.save()
        if fault:
            count = len(self._owed_to(address))
            kept = "1 notice is" if count == 1 else f"{count:,} notices are"
            self.warnings.append(f"{fault} {kept} kept for the next run to send.")

    def load(self) -> None:
        try:
            kept = json.loads(self._path.read_bytes())
            self.waiting = [Notice(**notice) for notice in kept["waiting"]]
            self.told = None if kept["told"] is None else set(kept["told"])
            self.history_ends = kept["history_ends"] and date.fromisoformat(kept["history_ends"])
            self.tonight, self.killed = set(kept["tonight"]), list(kept["killed"])
        except FileNotFoundError:
            pass
        except OSError as error:
            self.give_up(error)
        except (ValueError, KeyError, TypeError):
            self.warnings.append(f"{self._path} was damaged. Any notices that it kept are lost.")

    def save(self) -> None:
        if not self._may_write:
            return
        kept = {
            "waiting": [asdict(notice) for notice in self.waiting],
            "told": None if self.told is None else sorted(self.told),
            "history_ends": self.history_ends,
            "tonight": sorted(self.tonight),
            "killed": self.killed,
        }
        try:
            write_atomically(self._path, json.dumps(kept, default=str).encode())
        except OSError as error:
            self.give_up(error)

    def give_up(self, error: OSError) -> None:
        """New notices still go out, as a full disk is just what they are for."""
        self._may_write = False
        self.warnings.append(
            f"{self._path} cannot be used ({error.strerror or 'another run holds it'}), so a "
            "notice may be sent again, or not kept."
        )


@contextmanager
def outbox_of(project: Project) -> Iterator[Outbox]:
    outbox = Outbox(project)
    with ExitStack() as stack:
        try:
            project.scratch.mkdir(exist_ok=True)
            stack.enter_context(FileLock(project.scratch / "notices.lock", _WAIT_SECONDS))
        except OSError as error:
            outbox.give_up(error)
            outbox.load()
            # Whoever holds the file is sending these.
            outbox.waiting = []
        else:
            outbox.load()
        yield outbox


def reason(address: Address, error: Exception) -> str:
    """Only varflow's own messages are known to hold no secret."""
    if isinstance(error, VarflowError):
        return str(error)
    return f"{address.name} could not be used ({type(error).__name__})."
