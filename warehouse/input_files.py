"""The user's input files: finding them, and noticing when they change."""

import glob
import hashlib
import json
import re
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from varflow import __version__
from varflow.project import Project
from varflow.sql import query

if TYPE_CHECKING:
    from varflow.warehouse.store import Store

INGEST_STAGES = ("ingest_rates", "ingest_positions")
# Copies that are still being written, marker files, checksums, locks, and a file manager's own.
_NO_DELIVERY = re.compile(
    r"~\$.*|_?(success|done|ready)|thumbs\.db|desktop\.ini|.*~"
    r"|.*\.(part|partial|filepart|tmp|crdownload|swp|done|ok|ready|complete|trigger|trg|flag|flg"
    r"|lock|lck|md5|sha1|sha256|sha512)",
    re.IGNORECASE,
)
# A file is whole once it has lain still for the first of these; the second, if it has grown.
QUIET_SECONDS = 1.0, 5.0
# A file's times move in ticks, so one changed this recently could change again unseen.
_SETTLED_NANOSECONDS = 2 * 10**9

# A file's size, and when it was written.
Stamp = tuple[int, float]


class Seen(NamedTuple):
    """A file's hash, with the size and times that spare hashing it again."""

    sha256: str
    stamp: list[int] | None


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
        if (path := project.folder / name).is_file() and is_delivery(path.name)
    }


def is_delivery(file_name: str) -> bool:
    return not _NO_DELIVERY.fullmatch(file_name)


def wait_while_growing(
    files: Mapping[str, Stamp | None],
    look_again: Callable[[str], Stamp | None],
    most_seconds: float,
) -> set[str]:
    """Returns the names of those that still grow after so long."""
    started, stamps = time.monotonic(), {name: stamp for name, stamp in files.items() if stamp}
    # The clock of a file's server may be ahead of ours.
    ages = {name: max(0, time.time() - stamp[1]) for name, stamp in stamps.items()}
    whole_at = {name: started + QUIET_SECONDS[0] - age for name, age in ages.items()}
    grown: set[str] = set()
    while young := {name for name, at in whole_at.items() if at > time.monotonic()}:
        if grown and time.monotonic() - started > most_seconds:
            return grown & young
        time.sleep(0.1)
        for name in young:
            if (stamp := look_again(name)) and stamp != stamps[name]:
                stamps[name], whole_at[name] = stamp, time.monotonic() + QUIET_SECONDS[1]
                grown.add(name)
    return set()


def dates_delivered(store: "Store", kind: str, source: str) -> tuple[date | None, date | None]:
    first, last = store.rows(query("inputs/dates_delivered"), kind=kind, source=source)[0]
    return first, last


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
    store.set_note("marked_batch", str(store.value("select coalesce(max(batch), 0) from batches")))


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
