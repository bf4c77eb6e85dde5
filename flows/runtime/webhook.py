"""Posting failures and breaches to the project's webhook, if it has one."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx

from varflow.core.errors import VarflowError, described
from varflow.project import Project
from varflow.sources.network import http_client

_ATTEMPTS = 3
_TIMEOUT_SECONDS = 10


@contextmanager
def announcing_failure(project: Project) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _post_failure(project, described(error))
        raise


def on_crash(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect calls this when a run is ended from outside."""
    _post_failure(Project.open(flow_run.parameters["folder"]), state.message or "It was killed.")


def _post_failure(project: Project, message: str) -> None:
    # The fault may be in the settings themselves.
    with suppress(VarflowError):
        post(project, "failure", f"The varflow run in {project.folder.name} failed. {message}")


def post(project: Project, event: str, message: str, **details: Any) -> bool:
    """``text`` is the message as chat services want it, with nothing that they would act on."""
    address = project.settings.schedule.webhook
    if address is None:
        return False
    body = {"event": event, "project": project.folder.name, "message": message, **details}
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        with suppress(httpx.HTTPError, httpx.InvalidURL, OSError), http_client() as client:
            text = {"text": html.escape(message, quote=False)}
            client.post(address, json=body | text, timeout=_TIMEOUT_SECONDS).raise_for_status()
            return True
    # The address is a secret, so the reason, which would hold it, is left out.
    print(f"Warning: the webhook did not accept the {event} notice.", file=sys.stderr)
    return False
