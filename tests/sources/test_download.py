"""Downloads, against a real server on loopback."""

import socket
import threading
import time
import tomllib
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sources.reading import rates

from varflow.core.errors import InputError
from varflow.settings.sources import RatesSource
from varflow.sources import download as downloading
from varflow.sources.download import (
    DownloadError,
    PassingDownloadError,
    Validators,
    addresses,
    download,
    is_url,
    without_credentials,
)
from varflow.sources.formats import size_limits
from varflow.starter.public import PUBLIC_RATES

BODY = b"date,USD.SE\n2024-06-28,5460.48\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        replies = self.server.replies
        status, headers, body = replies.pop(0) if len(replies) > 1 else replies[0]
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """Sends its `replies` in order, and the last one again after that."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.url = [], f"http://127.0.0.1:{running.server_port}/rates.csv"
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def test_an_unchanged_file_is_not_sent_again(server):
    stamp = "Fri, 28 Jun 2024 16:00:00 GMT"
    server.replies = [(200, {"ETag": '"v1"', "Last-Modified": stamp}, BODY), (304, {}, b"")]
    first = download(server.url, None)
    assert (first.content, first.validators) == (BODY, Validators('"v1"', stamp))
    assert download(server.url, first.validators) is None
    asked = server.requests[1]
    assert (asked["If-None-Match"], asked["If-Modified-Since"]) == ('"v1"', stamp)


def test_a_busy_server_says_when_to_ask_again(server):
    moment = format_datetime(datetime.now(UTC) + timedelta(seconds=90), usegmt=True)
    for asked, seconds in ((30, 30), (moment, 90), ("soon", 0)):
        server.replies = [(503, {"Retry-After": asked}, b"")]
        with pytest.raises(PassingDownloadError) as busy:
            download(server.url)
        assert busy.value.not_before - time.monotonic() == pytest.approx(seconds, abs=10)


@pytest.mark.parametrize(
    ("reply", "cause", "may_pass"),
    [
        ((503, {}, b""), "the server answered 503", True),
        ((429, {"Retry-After": 3600}, b""), "wait of 3,600 seconds", False),
        ((404, {}, BODY), "404 Not Found", False),
        ((206, {}, BODY), "206", False),
        ((304, {}, b""), "304", False),
        ((200, {}, b""), "was empty", True),
        ((200, {"Content-Length": len(BODY)}, BODY[:-4]), "cut off", True),
        ((200, {"Content-Length": None}, BODY[:-4]), "cut off", True),
        (
            (200, {"Content-Length": None, "Transfer-Encoding": "chunked"}, b"2\r\nda\r\n"),
            "cut off",
            True,
        ),
        ((200, {"Content-Length": 10**12}, BODY), "larger than the limit", False),
        ((200, {"Content-Length": None}, BODY * 100), "larger than the limit", False),
        ((302, {"Location": "/again"}, b""), "redirects without end", False),
    ],
)
def test_anything_but_the_whole_file_is_refused(server, monkeypatch, reply, cause, may_pass):
    monkeypatch.setattr(size_limits, "MAX_DOWNLOAD_BYTES", 1000)
    server.replies = [reply]
    with pytest.raises(DownloadError, match=cause) as refused:
        download(server.url)
    assert isinstance(refused.value, PassingDownloadError) == may_pass


def test_an_error_page_is_refused(server):
    server.replies = [(200, {}, b"<html><title>Maintenance</title></html>")]
    with pytest.raises(InputError, match="Maintenance"):
        download(server.url)


def test_a_redirect_is_followed(server):
    server.replies = [(301, {"Location": "/moved.csv"}, b""), (200, {}, BODY)]
    assert download(server.url).content == BODY


def test_a_silent_or_slow_server_times_out(server, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        with monkeypatch.context() as patch, pytest.raises(DownloadError, match="no answer"):
            patch.setattr(downloading, "SILENCE_SECONDS", 0.05)
            download(url)
    server.replies = [(200, {}, BODY)]
    monkeypatch.setattr(downloading, "TRANSFER_SECONDS", 0)
    with pytest.raises(DownloadError, match="too slow"):
        download(server.url)


def test_credentials_are_sent_but_never_shown_or_logged(server, caplog):
    caplog.set_level("INFO")
    server.replies = [(302, {"Location": "/b.csv"}, b""), (403, {}, b"")]
    url = server.url.replace("//", "//ann:hunter2@") + "?api_key=sesame&year=2024"
    with pytest.raises(DownloadError) as raised:
        download(url)
    assert [asked["Authorization"] for asked in server.requests] == ["Basic YW5uOmh1bnRlcjI="] * 2
    assert str(raised.value).startswith(f"{server.url}?api_key=***&year=2024 was not")
    assert "hunter2" not in caplog.text and "sesame" not in caplog.text


@pytest.mark.parametrize("login", ["ann:pw@", "token@", "ann:p@ss@", "ann:p/w@", ""])
def test_no_form_of_login_is_shown(login):
    assert (
        without_credentials(f"https://{login}example.org:8/a.csv") == "https://example.org:8/a.csv"
    )


def test_public_sources_are_valid_settings_with_a_treasury_file_a_year():
    paths = [RatesSource(**table).path for table in tomllib.loads(PUBLIC_RATES)["rates"]]
    assert all(map(is_url, paths)) and not is_url("rates/http.csv")
    assert [len(addresses(path, 2022, 2024)) for path in paths] == [1, 3, 1, 1]
    assert addresses(paths[1], 2024, 2024)[0].count("2024") == 2


@pytest.mark.parametrize(
    ("path", "publisher"),
    [
        ("ecb/eurofxref-hist.zip", "European Central Bank"),
        ("ust/ust_par_2000_native.csv", "US Treasury"),
        ("mof/jgbcme_all.csv", "Japan's Ministry of Finance"),
    ],
)
def test_publishers_files_survive_the_trip(server, shared_data, path, publisher):
    server.replies = [(200, {}, (shared_data / path).read_bytes())]
    assert rates(download(server.url).content).publisher == publisher
