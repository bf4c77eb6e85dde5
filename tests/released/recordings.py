"""The recording of each release: a folder here that is named for its version."""

import json
import tarfile
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from released.comparing import differences, table

_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Recording:
    folder: Path

    def __str__(self):
        return self.folder.name

    @cached_property
    def cases(self):
        return tomllib.loads((self.folder / "cases.toml").read_text(encoding="utf-8"))

    @cached_property
    def surface(self):
        return json.loads((self.folder / "surface.json").read_text(encoding="utf-8"))

    def unpack(self, into):
        with tarfile.open(self.folder / "recorded.tar.xz") as archive:
            for member in archive:
                if member.isfile():
                    (into / member.name).parent.mkdir(parents=True, exist_ok=True)
                    (into / member.name).write_bytes(archive.extractfile(member).read())
        return Unpacked(into, json.loads((into / "expected.json").read_bytes()))


@dataclass(frozen=True)
class Unpacked:
    folder: Path
    expected: dict

    def tables(self, case, start_of_step):
        return next(each for step, each in self.expected[case] if step.startswith(start_of_step))

    def departures(self, name, played, corrections, ordered=False):
        """How the steps played today differ from the release's."""
        faults = []
        for (step, released), (_, today) in zip(self.expected[name], played, strict=True):
            for title, then in released.items():
                mended = [each for each in corrections if each.covers(name, step, title)]
                found = differences(then, today.get(title, table([], [])), mended, ordered)
                if len(found) > _FAULTS_SHOWN:
                    found[_FAULTS_SHOWN:] = [f"has {len(found) - _FAULTS_SHOWN} more differences"]
                faults += [f"step `{step}`, table `{title}` {fault}" for fault in found]
        return faults


RECORDINGS = [Recording(path.parent) for path in sorted(Path(__file__).parent.glob("*/*.tar.xz"))]
