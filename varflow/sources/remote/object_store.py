"""List and fetch the files at an fsspec address. A fault is never taken for an absence."""

import errno
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self
from urllib.parse import quote, unquote

from varflow.core.errors import InputError, PassingError, VarflowError, described
from varflow.core.secrets import VARIABLE, expanded, masked, without_credentials
from varflow.sources.formats import size_limits
from varflow.sources.remote.faults import SILENCE_SECONDS, first_line, install_extra, translating
from varflow.sources.remote.listing import WILDCARD, Listed, listed, matches

_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp"}
_LOGIN = re.compile(r"(?<=://)([^/:@]*):([^/]*)@")
_ROOT = re.compile(r"[^/]*//[^/]*")


class Unreadable(InputError):
    """The store is there, and one of its files cannot be had."""


class ObjectStore:
    """``address`` and ``options`` are as written. Files are named by the address as written too,
    so that no name holds a login or a variable's value.
    """

    def __init__(self, address: str, options: Mapping[str, Any]) -> None:
        self._address, self._options = address, options
        self._name = without_credentials(address)
        self._system: Any = None
        self._folder = ""
        # Of a chain such as zip://*.csv::s3://bucket/all.zip, one link names the files.
        self._links = address.split("::") if "[:" not in address else [address]
        self._place = next(n for n, link in enumerate(self._links) if "://" in link)
        link = self._links[self._place]
        root = _ROOT.match(link)
        is_archive = self._place < len(self._links) - 1
        found = WILDCARD.search(link, root.end() if root and not is_archive else 0)
        cut = link.rindex("/", 0, found.start()) + 1 if found else len(link)
        self._base, self._pattern = link[:cut], list(filter(None, link[cut:].split("/")))

    def __enter__(self) -> Self:
        translating(self._open, self._fault)
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            self._system.close()

    def files(self) -> dict[str, Listed]:
        """By name, and in order of name."""
        return translating(lambda: dict(sorted(self._files())), self._fault)

    def look_again(self, file: Listed) -> Listed | None:
        """None if it has gone."""

        def look() -> Listed | None:
            self._system.invalidate_cache()
            with suppress(FileNotFoundError):
                return listed(file.path, self._system.info(file.path))
            return None

        return translating(look, self._fault)

    def fetch(self, name: str, file: Listed) -> bytes | None:
        """None if it has gone."""
        if (file.size or 0) > size_limits.MAX_FILE_BYTES:
            raise Unreadable(
                f"{name} is larger than the limit of "
                f"{size_limits.megabytes(size_limits.MAX_FILE_BYTES)}. Split it into smaller files."
            )

        def read() -> bytes | None:
            try:
                return bytes(self._system.cat_file(file.path))
            except FileNotFoundError:
                return None
            except PermissionError as error:
                raise Unreadable(f"{name} cannot be opened: {self._said(error)}.") from None

        content = translating(read, self._fault)
        if content is None or (file.tag and len(content) == file.size):
            return content
        now = self.look_again(file) or file
        if now.size != file.size or (
            not file.tag and now.written_at not in (None, file.written_at)
        ):
            raise Unreadable(f"{name} changed while it was read. Run again when it is whole.")
        if len(content) < (file.size or 0):
            raise PassingError(f"{name} was not fetched: the reply was cut off. Run again later.")
        return content

    def _open(self) -> None:
        import fsspec

        if VARIABLE.search("/".join(self._pattern)):
            raise InputError(f"{self._name}: a variable may not follow a wildcard. Write it out.")
        setting = f'path = "{self._name}"'
        options = _expanded(self._options, f"storage_options of {self._name}")
        links = [expanded(link, setting) for link in self._with(self._base)]
        if len(links) == 1:
            options, links[0] = self._with_login(options, links[0])
        protocol = links[0].partition("://")[0].lower()
        if len(links) == 1 and _EXTRAS.get(protocol) == "sftp":
            from varflow.sources.remote.sftp import CheckedSftp

            self._system = CheckedSftp(**CheckedSftp._get_kwargs_from_urls(links[0]) | options)
            self._folder = CheckedSftp._strip_protocol(links[0]) or "/"
            return
        if _EXTRAS.get(protocol) == "s3":
            # Prefect tries again. The client's own attempts, within s3fs's, would take minutes.
            waits = {"retries": {"max_attempts": 0}, "read_timeout": SILENCE_SECONDS}
            options["config_kwargs"] = waits | options.get("config_kwargs", {})
        # A process may outlive a night, and must not remember a listing or a connection.
        self._system, self._folder = fsspec.core.url_to_fs(
            "::".join(links), **options | {"skip_instance_cache": True}
        )

    def _with_login(self, options: dict[str, Any], link: str) -> tuple[dict[str, Any], str]:
        """fsspec would send a password as it is escaped."""
        if not (login := _LOGIN.search(link)):
            return options, link
        given = {"username": unquote(login[1]), "password": unquote(login[2])}
        return given | options, link.replace(login[0], "", 1)

    def _with(self, link: str) -> list[str]:
        return [*self._links[: self._place], link, *self._links[self._place + 1 :]]

    def _files(self) -> Iterator[tuple[str, Listed]]:
        system, folder = self._system, self._folder
        try:
            if not self._pattern and (details := system.info(folder))["type"] != "directory":
                yield self._name, listed(folder, details)
                return
            base = self._base if self._base.endswith("/") else f"{self._base}/"
            for path, file in matches(system, folder, self._pattern or ["*"]):
                links = map(without_credentials, self._with(base))
                yield "::".join(e + path * (n == self._place) for n, e in enumerate(links)), file
        except FileNotFoundError:
            # A folder may go. A missing bucket or root is a wrong address.
            system.ls("/" if folder.startswith("/") else folder.partition("/")[0], detail=True)

    def _fault(self, error: Exception) -> VarflowError:
        said = self._said(error)
        if isinstance(error, ImportError):
            protocols = (link.partition("://")[0].lower() for link in self._links)
            if extra := next(filter(None, map(_EXTRAS.get, protocols)), None):
                return install_extra(self._name, extra)
            return VarflowError(f"{self._name} needs a package that is not installed: {said}.")
        # By their names, as the libraries that define them are optional.
        kinds = {kind.__name__ for kind in type(error).__mro__}
        if kinds & {"UnknownHost", "BadHostKeyException"}:
            return VarflowError(
                f"{self._name} was not read: the server's key is not the one in known_hosts. If "
                f"its owner confirms the key, put it there."
            )
        if kinds & {"PermissionError", "AuthenticationException", "NoCredentialsError"}:
            return VarflowError(
                f"{self._name} refused the login, or the listing: {said}. Check the credentials "
                f"and what they may read."
            )
        is_rejected = isinstance(error, OSError) and error.errno == errno.EINVAL
        if is_rejected or isinstance(error, FileNotFoundError | ValueError | TypeError | KeyError):
            return InputError(
                f"{self._name} cannot be used: {said}. Check `path` and `storage_options`."
            )
        return PassingError(
            f"{self._name} could not be reached: {said}. Check the address and the network, or "
            f"run again later."
        )

    def _said(self, error: Exception) -> str:
        return first_line(masked(described(error), *self._links, *_as_addresses(self._options)))


def _expanded(value: Any, setting: str) -> Any:
    if isinstance(value, Mapping):
        return {name: _expanded(each, setting) for name, each in value.items()}
    return expanded(value, setting) if isinstance(value, str) else value


def _as_addresses(options: Mapping[str, Any]) -> Iterator[str]:
    """For ``masked``, which knows a secret by a variable or by its parameter's name."""
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _as_addresses(value)
        elif isinstance(value, str):
            yield from (value, f"?{name}={quote(value, safe='${}')}")
