"""Proxy settings that httpx cannot read stop only what needs the proxy."""

import os
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.projects import VARFLOW, Small

from varflow.sources.download import DownloadError, download
from varflow.sources.network import environment, usable_network_settings

ODD_HOSTS = ["fd00::/8", "[::1]", "[::1]:80", "a.test:http", "*.bücher.test", "<local>", "a b;c"]
ODD_PROXIES = ["socks4://127.0.0.1:{}", "socks://me:secret@127.0.0.1:{}", "http://127.0.0.1:{}x"]


class _Rates(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"date,EUR.XS\n")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def web():
    with HTTPServer(("127.0.0.1", 0), _Rates) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_night_on_local_files_runs_whatever_the_proxy_settings(tmp_path, web):
    small = Small(tmp_path)
    settings = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | {
        "NO_PROXY": ",".join(ODD_HOSTS),
        "HTTP_PROXY": web.url,
        "https_proxy": f"{web.url}x",
        "ALL_PROXY": f"socks5://127.0.0.1:{web.server_port}",
        "SSL_CERT_FILE": str(tmp_path / "gone.pem"),
    }
    run = subprocess.run([*VARFLOW, "run"], cwd=tmp_path, env=settings, capture_output=True)
    assert (run.returncode, b"Warning" in run.stderr, web.asked) == (0, False, []), run.stderr
    assert small.var("fx") == {small.days[-1]: pytest.approx(small.fx_var(-1))}


@given(st.lists(st.sampled_from(ODD_HOSTS) | st.text("af1:./[]*%@?#ü-", max_size=9), max_size=4))
def test_httpx_reads_whatever_is_left_of_no_proxy_and_it_is_put_back(hosts):
    listed = ",".join(["::1", *hosts, ".firm.test"])
    with environment({"NO_PROXY": listed}):
        with usable_network_settings():
            httpx.Client(verify=False)
            left = os.environ["NO_PROXY"].split(",")
            assert left == ["*"] or {"::1", ".firm.test"} <= set(left)
        assert os.environ["NO_PROXY"] == listed


def test_a_download_still_goes_through_a_good_proxy(web, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", web.url)
    monkeypatch.setenv("NO_PROXY", "fd00::/8")
    download(f"{web.url}/rates.csv")
    monkeypatch.setenv("NO_PROXY", "fd00::/8, 127.0.0.1")
    download(f"{web.url}/rates.csv")
    assert web.asked == [f"{web.url}/rates.csv", "/rates.csv"]


@pytest.mark.parametrize("proxy", ODD_PROXIES)
@pytest.mark.parametrize("name", ["HTTP_PROXY", "all_proxy"])
def test_a_download_never_goes_around_a_proxy_that_is_unusable(web, monkeypatch, name, proxy):
    monkeypatch.setenv(name, proxy.format(web.server_port))
    with usable_network_settings(), pytest.raises(DownloadError, match=name.upper()) as refused:
        download(f"{web.url}/rates.csv")
    assert (web.asked, "secret" in str(refused.value)) == ([], False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert download(f"{web.url}/rates.csv").content == b"date,EUR.XS\n"


def test_certificates_that_cannot_be_read_stop_https_alone(web, monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with pytest.raises(DownloadError, match="SSL_CERT_FILE names no file"):
        download(f"https://127.0.0.1:{web.server_port}/rates.csv")
    assert download(f"{web.url}/rates.csv").content == b"date,EUR.XS\n"
