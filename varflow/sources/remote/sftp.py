"""fsspec's SFTP, which knows no host's key and waits for ever, with both put right."""

from pathlib import Path
from typing import Any

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from varflow.sources.remote.faults import SILENCE_SECONDS

_WAITS = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout"), SILENCE_SECONDS)


class UnknownHost(Exception):
    pass


class _Refuse(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
        raise UnknownHost


class CheckedSftp(SFTPFileSystem):
    """A host must have the key that ~/.ssh/known_hosts gives it, if any; or, with the option
    ``known_hosts``, one that is in that file.
    """

    cachable = False

    def _connect(self) -> None:
        options = _WAITS | self.ssh_kwargs
        self.client = paramiko.SSHClient()
        known = options.pop("known_hosts", None)
        self.client.load_system_host_keys(known and str(Path(known).expanduser()))
        self.client.set_missing_host_key_policy(_Refuse() if known else self.host_key_policy)
        try:
            self.client.connect(self.host, **options)
            self.ftp = self.client.open_sftp()
            self.ftp.get_channel().settimeout(options["timeout"])
        except BaseException:
            self.client.close()
            raise

    def cat_file(self, path: str, *_: Any, **__: Any) -> bytes:
        with self.ftp.open(path, "rb") as file:
            # Without this, each 32 kB waits for a round trip.
            file.prefetch()
            return file.read()

    def close(self) -> None:
        self.client.close()
