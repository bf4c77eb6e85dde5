"""The addresses in the settings, and how each is reached.

Any part of an address may be a secret. So one is named by its place in the settings, and no
library's message or log line about it is passed on.
"""

import html
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import httpx

from varflow.core.digest import sha256
from varflow.core.errors import InputError, VarflowError
from varflow.core.secrets import expanded
from varflow.core.text import as_markdown
from varflow.core.text_table import printable
from varflow.flows.notices.notice import Notice
from varflow.settings.schedule import EVENTS, Event, ScheduleSettings
from varflow.sources.network import UnusableSetting, http_client

if TYPE_CHECKING:
    import apprise

_WEBHOOK_EVENTS: tuple[Event, ...] = ("failure", "limit_breach")
_ATTEMPTS = 3
_TIMEOUT_SECONDS = 10
# By the name of Apprise's module. These hand text on as it is, and no one is called by an @ in it.
_LITERAL = {"email", "custom_json", "custom_xml", "custom_form"}
# These draw Markdown even in what Apprise sends them as plain text.
_ALWAYS_MARKDOWN = {"discord", "fluxer", "guilded", "mattermost", "revolt", "ryver", "zulip"}


@dataclass(frozen=True, repr=False)
class Address(ABC):
    name: str
    written: str
    events: Collection[Event]

    @property
    def key(self) -> str:
        """Enough to tell a project's addresses apart, and too little to find a password from."""
        return sha256(self.written.encode())[:8]

    def check(self) -> None:
        """Raises if no notice could be sent to it, for a reason that needs no attempt."""
        expanded(self.written, self.name)

    @abstractmethod
    def send(self, notice: Notice) -> None:
        """Raises unless the notice was taken."""


class Webhook(Address):
    def send(self, notice: Notice) -> None:
        """``text`` is the message as chat services want it, with nothing that they would act on."""
        message = notice.text(with_complete_days=False)
        body = {
            "event": notice.event,
            "project": notice.project,
            "message": message,
            **notice.rows,
            "text": html.escape(message, quote=False),
            "days": [{k: day[k] for k in ("date", "state", "reasons")} for day in notice.states],
            "written_at": notice.written_at,
        }
        request("POST", self.written, self.name, json=body)


class Service(Address):
    """Mail, chat or anything else that Apprise reaches."""

    def check(self) -> None:
        with _unlogged():
            self._service()

    def send(self, notice: Notice) -> None:
        import apprise

        body = notice.text()
        if notice.is_late:
            body += f"\nThis notice is from {notice.written_at}, and could not be sent then."
        with _unlogged():
            service = self._service()
            was_taken = apprise.Apprise(service, asset=service.asset).notify(
                body=_as_text(body, service),
                title=_as_text(" ".join(notice.title.split()), service),
                notify_type="failure" if notice.event == "failure" else "warning",
                body_format=apprise.NotifyFormat.TEXT,
            )
        if not was_taken:
            raise VarflowError(f"{self.name} could not be reached, or refused.")

    def _service(self) -> "apprise.NotifyBase":
        import apprise

        # No redirect is followed, and no message asks its reader to fetch Apprise's pictures.
        asset = apprise.AppriseAsset(
            app_id="varflow",
            app_desc="varflow",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            http_redirects=False,
            async_mode=False,
        )
        service = apprise.Apprise.instantiate(expanded(self.written, self.name), asset=asset)
        if service is None:
            raise InputError(
                f"{self.name} is not an address that Apprise can use. Correct it: "
                "`apprise --details` lists the forms."
            )
        # A message that is too long would be refused on every night.
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.TRUNCATE
        return service


def addresses_of(schedule: ScheduleSettings) -> list[Address]:
    events = schedule.events
    found: list[Address] = [
        Service(f"Address {place} of [schedule] notify", each, EVENTS if events is None else events)
        for place, each in enumerate(schedule.notify, 1)
    ]
    if schedule.webhook:
        wanted = _WEBHOOK_EVENTS if events is None else events
        found.append(Webhook("[schedule] webhook", schedule.webhook, wanted))
    return found


def request(method: str, written: str, name: str, **options: Any) -> None:
    url = expanded(written, name)
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        faults = (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError)
        with suppress(*faults), _unlogged(), http_client(timeout=_TIMEOUT_SECONDS) as client:
            try:
                client.request(method, url, **options).raise_for_status()
            except UnusableSetting as error:
                raise VarflowError(f"{name} could not be reached: {error}") from None
            return
    raise VarflowError(f"{name} could not be reached, or refused.")


def _as_text(text: str, service: "apprise.NotifyBase") -> str:
    """Apprise escapes for HTML and Markdown where it means to send them. This does the rest."""
    import apprise

    kind, text = type(service).__module__.removeprefix("apprise.plugins."), printable(text)
    if kind.partition(".")[0] in _LITERAL:
        return text
    plain = apprise.NotifyFormat.TEXT
    if kind in _ALWAYS_MARKDOWN and service.resolve_format(plain) == plain:
        text = as_markdown(text)
    return text.replace("@", "@\N{ZERO WIDTH SPACE}")


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise, httpx and urllib3 all log addresses, and Prefect may be set to keep their logs."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
