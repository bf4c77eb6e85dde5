"""Proxy and certificate settings. httpx makes no client if one is beyond it, needed or not."""

import ipaddress
import os
import re
import ssl
import threading
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import httpx

# The variables that were set aside, in one more, so that child processes know too.
_SET_ASIDE = "VARFLOW_SET_ASIDE"
_SCHEMES = ("http", "https", "all")
_CERTIFICATES = "SSL_CERT_FILE"
_ENVIRONMENT_LOCK = threading.Lock()


class UnusableSetting(httpx.TransportError):
    """The message leaves out the variable's value, which may hold a password."""

    def __init__(self, variable: str) -> None:
        super().__init__(
            f"{variable} names no file of certificates that can be read. Correct it, or unset it."
            if variable == _CERTIFICATES
            else f"{variable} names no proxy that varflow can use. Write it as http://host:port, "
            "or list this host in NO_PROXY. A socks5:// proxy needs `pip install socksio`."
        )


def http_client(**options: Any) -> httpx.Client:
    """A client for which an unusable setting fails only the requests that need it."""
    with _ENVIRONMENT_LOCK, usable_network_settings():
        check = route_check()
        return httpx.Client(event_hooks={"request": [lambda sent: check(sent.url)]}, **options)


def route_check() -> Callable[[httpx.URL], None]:
    """Refuses a URL that needs what is now set aside, so that nothing goes around a proxy."""
    aside, proxies = _set_aside(), urllib.request.getproxies_environment()

    def check(url: httpx.URL) -> None:
        if url.scheme == "https" and _CERTIFICATES in aside:
            raise UnusableSetting(_CERTIFICATES)
        if url.scheme in proxies or _is_listed(url, proxies):
            return
        for variable in (f"{url.scheme.upper()}_PROXY", "ALL_PROXY"):
            if variable in aside:
                raise UnusableSetting(variable)

    return check


def _is_listed(url: httpx.URL, proxies: dict[str, str]) -> bool:
    is_listed = urllib.request.proxy_bypass_environment  # type: ignore[attr-defined]
    return any(is_listed(host, proxies) for host in (url.host, url.netloc.decode()))


@contextmanager
def usable_network_settings(*direct: str) -> Iterator[None]:
    """Leave only what httpx can read in the environment. ``direct`` hosts get no proxy."""
    proxies = urllib.request.getproxies_environment()
    unusable = [
        f"{scheme.upper()}_PROXY"
        for scheme in _SCHEMES
        if scheme in proxies and not _is_usable(proxies[scheme])
    ]
    if certificates := os.environ.get(_CERTIFICATES):
        try:
            ssl.create_default_context(cafile=certificates)
        except OSError:
            unusable.append(_CERTIFICATES)
    changes: dict[str, str | None] = {name: None for name in os.environ if name.upper() in unusable}
    if unusable:
        changes[_SET_ASIDE] = " ".join([*_set_aside(), *unusable])
    listed = re.findall(r"[^,;\s]+", proxies.get("no", ""))
    hosts = "*" if "*" in listed else ",".join([*filter(_is_readable, listed), *direct])
    if hosts != proxies.get("no", ""):
        changes |= {name: None for name in os.environ if name.lower() == "no_proxy"}
        changes |= {"no_proxy": hosts, "NO_PROXY": hosts}
    with environment(changes):
        yield


@contextmanager
def environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set variables for a while. None unsets one."""
    before = {name: os.environ.get(name) for name in values}
    _set(values)
    try:
        yield
    finally:
        _set(before)


def _set(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _set_aside() -> list[str]:
    return os.environ.get(_SET_ASIDE, "").split()


def _is_usable(proxy: str) -> bool:
    try:
        httpx.HTTPTransport(proxy=proxy if "://" in proxy else f"http://{proxy}", verify=False)
    except (httpx.InvalidURL, ValueError, ImportError):
        return False
    return True


def _is_readable(entry: str) -> bool:
    """Whether httpx can make a pattern of an entry of NO_PROXY, which it does in this way."""
    with suppress(ValueError):
        entry = f"all://[{ipaddress.IPv6Address(entry)}]"
    try:
        # The host is decoded only when it is asked for.
        _ = httpx.URL(entry if "://" in entry else f"all://*{entry}").host
    except (httpx.InvalidURL, ValueError):
        return False
    return "://" in entry or entry.count(":") < 2
