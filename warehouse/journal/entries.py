"""The journal's files: an entry is JSON, with its bulky rows in Parquet files beside it."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from varflow import __version__, sql
from varflow.core.digest import sha256
from varflow.core.disk import write_all, write_atomically
from varflow.core.errors import VarflowError

_ENTRIES_A_FOLDER = 100

Entry = dict[str, Any]


class Damaged(VarflowError):
    """A file of the archive that is missing, or is not as it was written."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is {'damaged' if path.exists() else 'missing'}.")
        self.path = path


def checked(path: Path, expected: str) -> bytes:
    with suppress(FileNotFoundError):
        if sha256(content := path.read_bytes()) == expected:
            return content
    raise Damaged(path)


@dataclass(frozen=True)
class Journal:
    """Entries are numbered from 1. Each holds its own hash, and that of the one before."""

    folder: Path

    def path(self, number: int, ending: str = ".json") -> Path:
        return self.folder / f"{number // _ENTRIES_A_FOLDER:06}" / f"{number:08}{ending}"

    def beside(self, number: int, name: str) -> Path:
        return self.path(number).with_name(Path(name).name)

    def last(self) -> int:
        """The highest number that is there, or is known to have been."""
        known = 0
        with suppress(OSError, ValueError):
            known = int(self._last_file.read_text())
        for folder in sorted(self.folder.glob("[0-9]*/"), reverse=True):
            names = (path.stem for path in folder.glob("*.json"))
            if numbers := [int(name) for name in names if name.isdecimal()]:
                return max(known, *numbers)
        return known

    def read(self, number: int) -> Entry:
        try:
            entry = json.loads(self.path(number).read_bytes())
            is_whole = entry["sha256"] == _hash(entry) and entry["entry"] == number
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            is_whole = False
        if not is_whole:
            raise Damaged(self.path(number))
        if entry["schema"] > max(sql.migrations()):
            raise VarflowError(
                f"{self.path(number)} was written by a newer varflow ({entry['varflow']}) than "
                f"this one, {__version__}. Upgrade varflow."
            )
        return entry

    def check_rows(self, entry: Entry, pruned: Collection[str]) -> None:
        for part in entry["parts"]:
            for named in filter(None, map(part.get, ("parquet", "components"))):
                if named["file"] not in pruned:
                    checked(self.beside(entry["entry"], named["file"]), named["sha256"])

    def components(self) -> dict[Path, list[str]]:
        """The files of components that are there, with their dates."""
        numbers = {int(path.name[:8]) for path in self.folder.glob("*/[0-9]*-components.parquet")}
        found: dict[Path, list[str]] = {}
        for number in sorted(numbers):
            # A damaged entry is for `rebuild` to name.
            with suppress(Damaged):
                named = filter(
                    None, (part.get("components") for part in self.read(number)["parts"])
                )
                found |= {self.beside(number, each["file"]): each["dates"] for each in named}
        return {path: days for path, days in found.items() if path.exists()}

    def clear(self, number: int) -> None:
        """Remove what a killed attempt at this entry left."""
        for start in ("", "."):
            for path in self.path(number).parent.glob(f"{start}{number:08}[-.]*"):
                path.unlink()

    def write_rows(self, number: int, files: Mapping[str, bytes]) -> None:
        write_all({self.beside(number, name): content for name, content in files.items()})

    def write(self, number: int, previous: str | None, content: Entry) -> str:
        """The entry's rows must be on the disk already. Returns its hash."""
        entry = {"entry": number, "varflow": __version__, "schema": max(sql.migrations())}
        entry |= {"previous": previous, **content}
        entry["sha256"] = own = _hash(entry)
        text = json.dumps(entry, ensure_ascii=False, indent=1)
        write_atomically(self.path(number), f"{text}\n".encode())
        # It only serves to notice that the last entries have gone, so it need not be synced.
        with suppress(OSError):
            self._last_file.write_text(f"{number}\n")
        return own

    @property
    def _last_file(self) -> Path:
        return self.folder / "000000" / "last-entry.txt"


def _hash(entry: Entry) -> str:
    content = {name: value for name, value in entry.items() if name != "sha256"}
    return sha256(json.dumps(content, sort_keys=True).encode())
