"""Get a file's bytes, and what a zip or gzip archive holds."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from varflow.core.errors import InputError, closest
from varflow.sources.formats import size_limits

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
IN_ARCHIVE = ", file "
_MAX_NESTING = 3
_NOT_TABLES = {".pdf", ".doc", ".docx", ".htm", ".html", ".xml", ".json", ".md", ".png", ".jpg"}
# zipfile reports encryption as RuntimeError, and a damaged directory in several ways.
ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


def read_file(path: Path) -> bytes:
    """The bytes of a file, or a message that says why they cannot be had."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            size = path.stat().st_size
            # A pipe has no size, so the read is bounded too.
            content = b"" if size > size_limits.MAX_FILE_BYTES else _read_bounded(file, size)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_nearest_file(path)}".rstrip()) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    if max(size, len(content)) > size_limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of "
            f"{size_limits.megabytes(size_limits.MAX_FILE_BYTES)}. Split it into smaller files."
        )
    return content


def _read_bounded(file: io.BufferedReader, size: int) -> bytes:
    return file.read() if size else file.read(size_limits.MAX_FILE_BYTES + 1)


def _nearest_file(path: Path) -> str:
    try:
        return closest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        return ""


def unpack(content: bytes, name: str) -> list[tuple[str, bytes]]:
    """The name and bytes of each file in an archive; of the file itself if it is not one.

    A workbook is a zip too, but stays whole.
    """
    try:
        return _Unpacker(name).parts(content, name, depth=0)
    except ARCHIVE_ERRORS as error:
        raise InputError(
            f"{name} is a damaged, cut-off or encrypted archive ({error}). Get the file again."
        ) from None


class _Unpacker:
    """Counts the bytes unpacked at every level, so that nesting cannot get round the limit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._room = size_limits.MAX_UNPACKED_BYTES

    def parts(self, content: bytes, name: str, depth: int) -> list[tuple[str, bytes]]:
        if not content.startswith((ZIP, GZIP)):
            return [(name, content)]
        if depth > _MAX_NESTING:
            raise InputError(f"{self._name} is archives within archives. Unpack it first.")
        if content.startswith(GZIP):
            return self.parts(self._gunzip(content), name, depth + 1)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never yields more than a member declares.
            self._spend(sum(member.file_size for member in archive.infolist()))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return [(name, content)]
            members = [member for member in archive.infolist() if _may_be_table(member)]
            size_limits.check_limit(name, len(members), size_limits.MAX_PARTS, "files")
            if not members:
                raise InputError(f"{name} is an archive with no CSV, Excel or Parquet file in it.")
            return [
                part
                for member in members
                for part in self.parts(
                    archive.read(member),
                    name if len(members) == 1 else name + IN_ARCHIVE + member.filename,
                    depth + 1,
                )
            ]

    def _gunzip(self, content: bytes) -> bytes:
        # Measured before it is kept, so that refusing a bomb takes no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read(1 << 22):
                self._spend(len(block))
        return gzip.decompress(content)

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise InputError(
                f"{self._name} unpacks to more than the limit of "
                f"{size_limits.megabytes(size_limits.MAX_UNPACKED_BYTES)}. "
                "Split it into smaller files."
            )


def _may_be_table(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename.lower())
    return not (
        member.filename.endswith("/")
        or path.suffix in _NOT_TABLES
        or path.name.startswith((".", "~$", "readme", "license", "licence"))
    )
