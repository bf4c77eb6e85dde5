"""The stages' files, known without the cost of importing them."""

import zlib
from pathlib import Path

import varflow.tasks


def stage_files() -> dict[str, Path]:
    """Each file at the top of tasks/ declares the stage of its name."""
    paths = (path for folder in varflow.tasks.__path__ for path in Path(folder).glob("[!_.]*.py"))
    return {path.stem: path for path in sorted(paths)}


def declarations_digest() -> str:
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in stage_files().values())):08x}"
