"""Writing files so that they are whole, and on the disk, before anything names them."""

import errno
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

# A disk serves syncs that wait together in one go.
_SYNCS_AT_ONCE = 16
# Some network and FUSE file systems cannot sync a folder.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def unfinished_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def write_atomically(path: Path, content: bytes) -> None:
    write_all({path: content})


def write_all(files: Mapping[Path, bytes]) -> None:
    """A file has its final name only once it is whole. Writing it again replaces any leftover."""
    try:
        for path, content in files.items():
            with _naming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                unfinished_name(path).write_bytes(content)
        put_in_place({unfinished_name(path): path for path in files})
    except OSError:
        for path in files:
            with suppress(OSError):
                unfinished_name(path).unlink()
        raise


def put_in_place(finished: Mapping[Path, Path]) -> None:
    """Sync files, give them their final names, and sync the folders that lead to those."""
    sync(finished)
    for unfinished, path in finished.items():
        with _naming(path):
            unfinished.replace(path)
    sync_folders(finished.values())


def sync_folders(paths: Iterable[Path]) -> None:
    """A project's files lie up to three folders deep, and a killed run may have made any."""
    sync({folder for path in paths for folder in path.absolute().parents[:4]})


def sync(paths: Iterable[Path]) -> None:
    paths = list(paths)
    if len(paths) < _SYNCS_AT_ONCE:
        for path in paths:
            _sync(path)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
        list(pool.map(_sync, paths))


def _sync(path: Path) -> None:
    is_folder = path.is_dir()
    try:
        handle = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    except PermissionError:
        # Windows opens no folder; elsewhere, one above the project may be closed to us.
        if is_folder:
            return
        raise
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        os.close(handle)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
