"""Prefect with no set-up: the server at PREFECT_API_URL, or else one started on loopback."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

import httpx

from varflow.core.errors import InputError, VarflowError
from varflow.sources.network import (
    UnusableSetting,
    environment,
    route_check,
    usable_network_settings,
)

HOST = "127.0.0.1"
_LOOPBACK = {HOST, "localhost", "::1"}
_START_SECONDS = 300
_LOG_LINES_SHOWN = 15


class LocalServer:
    """Temporary, unless it has a ``home`` for its records: then it has a UI and schedules."""

    def __init__(self, log: IO[bytes], home: Path | None = None, port: int = 0) -> None:
        self._log, self._home = log, home
        if home:
            home.mkdir(parents=True, exist_ok=True)
        self.process = subprocess.Popen(
            [
                *(sys.executable, "-P", "-m", "varflow.flows.runtime.server_process"),
                *("full" if home else "temporary", str(port)),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | ({"PREFECT_HOME": str(home)} if home else {}),
            # Ctrl-C must not stop it before the flow has told it what happened.
            start_new_session=True,
        )
        assert self.process.stdout is not None
        self.address = f"http://{HOST}:{self.process.stdout.readline().decode().strip()}"

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                httpx.get(f"{self.address}/api/health", trust_env=False).raise_for_status()
                return
            except httpx.HTTPError:
                time.sleep(0.1)
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        if self._home:
            said.append(
                f"If its records are damaged, delete {self._home}: no result is kept there."
            )
        raise VarflowError("\n".join(["Prefect's server did not start. It said:", *said]))

    def stop(self) -> None:
        try:
            self.process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


@contextmanager
def prefect_server(home: Path | None = None, port: int = 0) -> Iterator[LocalServer | None]:
    """Point Prefect at a server. Yields the one that was started, if PREFECT_API_URL is not set."""
    with ExitStack() as stack:
        server = None
        settings = {"PREFECT_SERVER_EPHEMERAL_ENABLED": "false"}
        if home is None:
            # varflow says what happened in its own words. The server still gets the full log.
            quiet = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"
            settings[quiet] = os.environ.get(quiet, "CRITICAL")
        given = _given_address()
        host = given.host if given else HOST
        stack.enter_context(usable_network_settings(*_LOOPBACK & {host}))
        if given is None:
            server = LocalServer(stack.enter_context(tempfile.TemporaryFile()), home, port)
            stack.callback(server.stop)
            settings["PREFECT_API_URL"] = f"{server.address}/api"
        stack.enter_context(environment(settings))
        # Imported while the server starts, and after the variables that it reads are set.
        from prefect.settings import PREFECT_API_URL, temporary_settings

        import varflow.flows.backfill  # noqa: F401

        stack.enter_context(temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}))
        if given:
            _check_reachable(given)
        if server:
            server.wait_until_ready()
        stack.callback(drain_prefect)
        yield server


def drain_prefect() -> None:
    """Send the logs and events still queued, which would otherwise hang on a stopped server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


def _given_address() -> httpx.URL | None:
    if not (address := os.environ.get("PREFECT_API_URL")):
        return None
    with suppress(httpx.InvalidURL, ValueError):
        if (url := httpx.URL(address)).scheme in ("http", "https") and url.host:
            return url
    raise InputError(
        "PREFECT_API_URL is not an address. Write it as https://prefect.example.com/api."
    )


def _check_reachable(url: httpx.URL) -> None:
    from prefect.client.orchestration import get_client

    try:
        route_check()(url)
    except UnusableSetting as error:
        raise InputError(f"The Prefect server at {url.host} cannot be reached: {error}") from None
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise VarflowError(
                f"The Prefect server at PREFECT_API_URL ({client.api_url.host}) does not answer: "
                f"{fault}. Start it, or unset the variable to let varflow start its own."
            )
