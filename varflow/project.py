"""A project folder: its settings, and where varflow writes in it."""

import os
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from varflow.core.digest import sha256
from varflow.core.disk import sync_folders, write_atomically
from varflow.core.errors import InputError

if TYPE_CHECKING:
    from varflow.settings.project import Settings

SETTINGS_FILE = "varflow.toml"


@dataclass(frozen=True)
class Project:
    folder: Path

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> "Project":
        project = cls(Path(folder).expanduser().resolve())
        if not project.settings_file.is_file():
            raise InputError(
                f"There is no {SETTINGS_FILE} in {project.folder}. Name a project with "
                f"--project DIR, or create one with `varflow init DIR` or `varflow demo`."
            )
        return project

    @cached_property
    def settings(self) -> "Settings":
        """Read once, and only by the commands that need them."""
        from varflow.settings.file import parse_settings

        return parse_settings(self._settings_bytes, SETTINGS_FILE)

    @property
    def notice(self) -> str | None:
        """The one setting that every command shows, read without the cost of checking them all."""
        try:
            if b"notice" not in self._settings_bytes:
                return None
            import tomllib

            notice = tomllib.loads(self._settings_bytes.decode("utf-8-sig")).get("notice")
        except (OSError, ValueError):
            return None
        return notice if isinstance(notice, str) else None

    @property
    def settings_hash(self) -> str:
        return sha256(self._settings_bytes)

    @cached_property
    def _settings_bytes(self) -> bytes:
        return self.settings_file.read_bytes()

    @property
    def settings_file(self) -> Path:
        return self.folder / SETTINGS_FILE

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.folder / "reports"

    @property
    def scratch(self) -> Path:
        """Locks and Prefect's own records: nothing that needs a backup."""
        return self.folder / ".varflow"

    @property
    def all_datasets(self) -> Path:
        return self.folder / "datasets"

    def datasets(self, day: date) -> Path:
        return self.all_datasets / day.isoformat()

    @property
    def journal(self) -> Path:
        return self.folder / "archive" / "journal"

    @property
    def keeps_journal(self) -> bool:
        return True

    def archived(self, name: str) -> Path:
        """Where the input file with this SHA-256 is kept."""
        return self.folder / "archive" / name[:2] / name

    def archive(self, content: bytes) -> str:
        """Keep an input file's bytes, and return their SHA-256."""
        name = sha256(content)
        path = self.archived(name)
        if path.is_file() and path.read_bytes() == content:
            sync_folders([path])
        else:
            write_atomically(path, content)
        return name
