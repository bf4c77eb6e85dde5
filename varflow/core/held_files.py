"""Files that cannot be replaced, as on Windows while Excel has them open.

The new version waits beside the old one, hidden, until a later run can put it in place.
"""

import errno
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from varflow.core.disk import put_in_place, write_all, write_atomically

_SUFFIX = ".waiting"
# Windows says that access is denied. A share that is mounted from it says that the file is busy.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


def write_or_keep(files: Mapping[Path, bytes]) -> None:
    """As ``write_all``, but a file that is held open holds up no other."""
    for path in files:
        _waiting(path).unlink(missing_ok=True)
    try:
        write_all(files)
    except OSError as error:
        if error.errno not in _HELD:
            raise
        for path, content in files.items():
            _write_or_keep(path, content)


def remove(path: Path) -> bool:
    """False if the file is held open, and so is still there."""
    _waiting(path).unlink(missing_ok=True)
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        if error.errno not in _HELD:
            raise
        return False
    return True


def replace_waiting(folders: Iterable[Path]) -> list[Path]:
    """Put in place what waits in these folders, or one below. Returns the files still held."""
    held = []
    for folder in folders:
        for waiting in sorted([*folder.glob(f".*{_SUFFIX}"), *folder.glob(f"*/.*{_SUFFIX}")]):
            path = waiting.with_name(waiting.name[1:].removesuffix(_SUFFIX))
            try:
                put_in_place({waiting: path})
            except OSError:
                held += [path] * is_waiting(path)
    return held


def is_waiting(path: Path) -> bool:
    return _waiting(path).exists()


def describe_held(path: Path) -> str:
    return (
        f"{path} could not be replaced, as it is open in another program or is read-only, so it "
        "is out of date. Close it, and the next run will replace it."
    )


def _waiting(path: Path) -> Path:
    return path.with_name(f".{path.name}{_SUFFIX}")


def _write_or_keep(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except OSError as error:
        if error.errno not in _HELD or not path.is_file():
            raise
        # Some programs do not even let it be read.
        with suppress(OSError):
            if path.read_bytes() == content:
                return
        try:
            write_atomically(_waiting(path), content)
        except OSError:
            raise error from None
