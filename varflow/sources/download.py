"""Fetch a rates file over HTTP, and refuse anything that is not the whole file."""

import logging
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING

from varflow import __version__
from varflow.core.errors import InputError, PassingError, VarflowError
from varflow.core.secrets import VARIABLE, expanded, masked, without_credentials
from varflow.core.text import refuse_web_page
from varflow.sources.formats import size_limits
from varflow.sources.formats.files import GZIP, ZIP

if TYPE_CHECKING:
    import httpx

SILENCE_SECONDS = 30
TRANSFER_SECONDS = 600
_LONGEST_PAUSE_SECONDS = 120
_TRY_AGAIN = {408, 425, 429, 500, 502, 503, 504}
# The addresses asked for so far, as written, whose variables' values must stay out of the log.
_WITH_VARIABLES: set[str] = set()


class DownloadError(VarflowError):
    """The server could not be reached, or did not send the file."""


@dataclass(frozen=True)
class Validators:
    """What lets a server answer "not modified" the next time."""

    etag: str | None = None
    last_modified: str | None = None


@dataclass(frozen=True)
class Download:
    content: bytes
    validators: Validators


class PassingDownloadError(DownloadError, PassingError):
    """``not_before`` is when the server wants to be asked again, by ``time.monotonic``."""

    not_before = 0.0


class _PassingFault(Exception):
    """A fault that another attempt may not meet. ``wait`` is the server's Retry-After."""

    def __init__(self, reason: str, wait: float | None = None) -> None:
        super().__init__(reason)
        self.wait = wait or 0


def is_url(path: str) -> bool:
    return path.lower().startswith(("http://", "https://"))


def addresses(url: str, first_year: int, last_year: int) -> list[str]:
    """The address for each year if the URL has ``{year}`` in it; else the URL itself."""
    if "{year}" not in url:
        return [url]
    return [url.replace("{year}", str(year)) for year in range(first_year, last_year + 1)]


def download(url: str, known: Validators | None = None) -> Download | None:
    """One attempt at the file at ``url``. None if it is unchanged since ``known`` came with it."""
    from varflow.sources.network import http_client

    logging.getLogger("httpx").addFilter(_hide_credentials)
    name = without_credentials(url)
    _WITH_VARIABLES.update([url] if VARIABLE.search(url) else [])
    url = expanded(url, f'path = "{name}"')
    headers = {"User-Agent": f"varflow/{__version__}", "Accept-Encoding": "identity"}
    if known and known.etag:
        headers["If-None-Match"] = known.etag
    if known and known.last_modified:
        headers["If-Modified-Since"] = known.last_modified

    try:
        with http_client(headers=headers, timeout=SILENCE_SECONDS) as client:
            return _attempt(client, url, name)
    except _PassingFault as fault:
        if fault.wait > _LONGEST_PAUSE_SECONDS:
            raise DownloadError(
                f"{name} was not downloaded: {fault}, and asks for a wait of "
                f"{fault.wait:,.0f} seconds. Run again after that."
            ) from None
        error = PassingDownloadError(
            f"{name} was not downloaded: {fault}. "
            "Check the address and the network, or run again later."
        )
        error.not_before = time.monotonic() + fault.wait
        raise error from None


def _hide_credentials(record: logging.LogRecord) -> bool:
    """httpx logs each request's whole URL."""
    words = masked(record.getMessage(), *_WITH_VARIABLES).split()
    record.msg, record.args = " ".join(map(without_credentials, words)), ()
    return True


def _attempt(client: "httpx.Client", url: str, name: str) -> Download | None:
    import httpx

    from varflow.sources.network import UnusableSetting

    deadline = time.monotonic() + TRANSFER_SECONDS
    # The library's own messages may quote the URL, so none of them is passed on.
    try:
        response = _follow_redirects(client, url, name)
        try:
            is_conditional = {"if-none-match", "if-modified-since"} & set(client.headers)
            if response.status_code == 304 and is_conditional:
                return None
            _check_status(response, name)
            content = _whole_body(response, name, deadline)
        finally:
            response.close()
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
        raise InputError(f"{name} is not a valid address. Correct it in the settings.") from None
    except UnusableSetting as error:
        raise DownloadError(f"{name} was not downloaded: {error}") from None
    except httpx.TimeoutException:
        raise _PassingFault(f"there was no answer for {SILENCE_SECONDS:g} seconds") from None
    except (httpx.ConnectError, httpx.ProxyError) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise DownloadError(
                f"{name} was not downloaded: its certificate is not trusted. If your firm has its "
                "own certificate authority, set SSL_CERT_FILE to the file that holds it."
            ) from None
        raise _PassingFault("the server could not be reached") from None
    except httpx.HTTPError:
        raise _PassingFault("the reply was cut off") from None
    refuse_web_page(content, name)
    validators = [response.headers.get(header, "") for header in ("etag", "last-modified")]
    return Download(content, Validators(*(v if v and v.isascii() else None for v in validators)))


def _follow_redirects(client: "httpx.Client", url: str, name: str) -> "httpx.Response":
    """Followed here, as httpx would read each redirect's body without bound, and leave HTTPS."""
    request = client.build_request("GET", url)
    for _ in range(10):
        response = client.send(request, stream=True)
        if response.next_request is None:
            return response
        response.close()
        if request.url.scheme == "https" and response.next_request.url.scheme != "https":
            raise DownloadError(f"{name} was not downloaded: it redirects to an insecure address.")
        request = response.next_request
    raise DownloadError(f"{name} was not downloaded: it redirects without end. Check the address.")


def _check_status(response: "httpx.Response", name: str) -> None:
    import httpx

    status = response.status_code
    reason = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status in _TRY_AGAIN:
        raise _PassingFault(reason, _retry_after(response.headers.get("retry-after", "")))
    if status != 200:
        remedy = "Check the login in the address." if status in (401, 407) else "Check the address."
        raise DownloadError(f"{name} was not downloaded: {reason}. {remedy}")


def _retry_after(header: str) -> float | None:
    """Seconds to wait, given as a number or as a date (RFC 9110, section 10.2.3)."""
    if re.fullmatch(r"[0-9]{1,12}", header.strip()):
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _whole_body(response: "httpx.Response", name: str, deadline: float) -> bytes:
    too_large = DownloadError(
        f"{name} was not downloaded: it is larger than the limit of "
        f"{size_limits.megabytes(size_limits.MAX_DOWNLOAD_BYTES)}. Ask for fewer years or series."
    )
    declared = response.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > size_limits.MAX_DOWNLOAD_BYTES:
        raise too_large
    body = bytearray()
    for block in response.iter_bytes():
        body += block
        if len(body) > size_limits.MAX_DOWNLOAD_BYTES:
            raise too_large
        if time.monotonic() > deadline:
            raise _PassingFault("the reply was too slow")
    if not body.strip():
        raise _PassingFault("the reply was empty")
    # A reply that gives no length ends when the connection does, whole or not. Text must then end
    # with a line; archives and workbooks show their own damage.
    has_length = declared or "chunked" in response.headers.get("transfer-encoding", "")
    is_text = not body.startswith((ZIP, GZIP)) and b"\0" not in body
    if not has_length and is_text and not body.endswith((b"\n", b"\r")):
        raise _PassingFault("the reply was cut off")
    return bytes(body)
