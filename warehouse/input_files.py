"""The user's input files: finding them, and noticing when they change."""

import glob
import hashlib
import json
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from varflow import __version__
from varflow.project import Project

if TYPE_CHECKING:
    from varflow.settings.sources import Source
    from varflow.warehouse.store import Store

S = TypeVar("S", bound="Source")

INGEST_STAGES = ("ingest_rates", "ingest_positions")
_UNFINISHED_SUFFIXES = (".part", ".tmp", ".crdownload")
# A file's times move in ticks, so one changed this recently could change again unseen.
_SETTLED_NANOSECONDS = 2 * 10**9


class Seen(NamedTuple):
    """A file's hash, with the size and times that spare hashing it again."""

    sha256: str
    stamp: list[int] | None


def keyed(sources: Sequence[S]) -> dict[str, S]:
    """Sources by a name that outlasts edits to their options: the path, numbered if shared."""
    from varflow.sources.download import is_url, without_credentials

    count: Counter[str] = Counter()
    by_key = {}
    for source in sources:
        path = without_credentials(source.path) if is_url(source.path) else source.path
        count[path] += 1
        by_key[f"{path} ({count[path]})" if count[path] > 1 else path] = source
    return by_key


def matching(project: Project, pattern: str) -> dict[str, Path]:
    """The files that a path, folder or glob names, by name and in order of name."""
    pattern = pattern.replace("\\", "/")
    literal = project.folder / Path(pattern).expanduser()
    if literal.is_file():
        return {pattern: literal}
    if literal.is_dir():
        pattern = f"{glob.escape(pattern.rstrip('/'))}/*"
    # Path.glob takes no absolute pattern, and matches hidden files.
    pattern = str(Path(pattern).expanduser())
    names = glob.glob(pattern, root_dir=project.folder, recursive=True)  # noqa: PTH207
    return {
        Path(name).as_posix(): path
        for name in sorted(names)
        if (path := project.folder / name).is_file()
        # Excel's lock files, and copies that are still being written.
        and not path.name.startswith("~$")
        and not name.endswith(_UNFINISHED_SUFFIXES)
    }


def look_at(path: Path, before: Seen | None) -> Seen:
    status = path.stat()
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if before is not None and before.stamp == stamp:
        return before
    settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NANOSECONDS
    with path.open("rb") as file:
        return Seen(hashlib.file_digest(file, "sha256").hexdigest(), stamp if settled else None)


def files_seen(store: "Store", stage: str) -> dict[str, Seen]:
    return {name: Seen(*seen) for name, seen in _noted(store, stage).get("files", {}).items()}


def note_files_seen(
    store: "Store", project: Project, stage: str, patterns: Sequence[str], files: Mapping[str, Seen]
) -> None:
    seen = {"settings": project.settings_hash, "patterns": list(patterns), "files": files}
    store.set_note(stage, json.dumps(seen))


def note_marks(store: "Store", project: Project) -> None:
    """The stale results are now marked, for these settings and the stored inputs."""
    store.set_note("stale_marks", f"{__version__} {project.settings_hash}")


def forget_marks(store: "Store") -> None:
    store.set_note("stale_marks", "")


def inputs_changed(store: "Store", project: Project) -> bool:
    """Whether the settings or any local file changed since the stale results were last marked."""
    if (store.note("stale_marks") or "").split()[:2] != [__version__, project.settings_hash]:
        return True
    for stage in INGEST_STAGES:
        noted, seen = _noted(store, stage), files_seen(store, stage)
        if noted and noted["settings"] != project.settings_hash:
            return True
        files = {
            name: path
            for pattern in noted.get("patterns", ())
            for name, path in matching(project, pattern).items()
        }
        if files.keys() != seen.keys() or any(
            look_at(path, seen[name]).sha256 != seen[name].sha256 for name, path in files.items()
        ):
            return True
    return False


def _noted(store: "Store", stage: str) -> dict[str, Any]:
    return json.loads(store.note(stage) or "{}")
