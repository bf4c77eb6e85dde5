"""One thing to tell."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from varflow.core.errors import listed
from varflow.project import Project
from varflow.settings.schedule import Event
from varflow.warehouse.connection import utc_now
from varflow.warehouse.readers.states import DayState

_SUBJECTS: dict[Event, str] = {
    "failure": "The run failed",
    "limit_breach": "Limit breached",
    "provisional": "Provisional figures",
    "limit_unknown": "Limit unknown",
    "exceedance": "VaR exceeded",
}


@dataclass
class Notice:
    """Plain data, as it may wait in a file.

    ``states`` are those of the days that it is about, the latest first. ``rows`` go to the webhook
    alone. ``taken_by`` are the addresses that have it, and ``is_late`` says that a run missed one.
    """

    event: Event
    project: str
    message: str
    states: list[dict[str, str]] = field(default_factory=list)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    written_at: str = field(default_factory=lambda: f"{utc_now():%Y-%m-%d %H:%M} UTC")
    taken_by: list[str] = field(default_factory=list)
    is_late: bool = False

    @property
    def title(self) -> str:
        state = "{date} {state}: ".format_map(self.states[0]) if self.states else ""
        return f"{state}{_SUBJECTS[self.event]} in {self.project}"

    def text(self, with_complete_days: bool = True) -> str:
        states = [
            each["text"]
            for each in self.states
            if with_complete_days or each["state"] != "complete"
        ]
        return "\n".join(filter(None, [listed(states), self.message]))


def notice(
    event: Event,
    project: Project,
    message: str,
    states: Sequence[DayState] = (),
    **rows: list[dict[str, Any]],
) -> Notice:
    described = [
        {"date": str(each.date), "state": each.state, "reasons": each.reasons, "text": str(each)}
        for each in sorted(states, key=lambda each: each.date, reverse=True)
    ]
    return Notice(event, project.folder.name, message, described, rows)


def failure(project: Project, reason: str, states: Sequence[DayState] = ()) -> Notice:
    message = f"The varflow run in {project.folder.name} failed. {reason}"
    return notice("failure", project, message, states)
