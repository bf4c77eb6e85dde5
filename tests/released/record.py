"""Pin a release: ``python tests/released/record.py CHECKOUT tests/released/VERSION``.

The folder must hold a ``cases.toml``: start from the last release's, and add what is new. The
varflow in CHECKOUT plays the cases, and the folder gains ``surface.json`` and ``recorded.tar.xz``.
Each setting of a case is then left out in turn, to prove that it changes what the case gives.
"""

import contextlib
import copy
import io
import json
import lzma
import os
import re
import runpy
import shutil
import sys
import tarfile
import tempfile
import tomllib
import typing
from functools import reduce
from itertools import chain
from operator import getitem
from pathlib import Path
from types import SimpleNamespace

STORY = "a new project"


def cli(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    sys.argv = ["varflow", *map(str, arguments)]
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            runpy.run_module("varflow", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    if status:
        print(f"  {' '.join(sys.argv)} said: {err.getvalue()[-300:]!r}")
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def documented_views(checkout):
    page = (checkout / "docs" / "warehouse.md").read_text(encoding="utf-8")
    return re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)


def settings_with_defaults():
    """No command lists them, so they come from the model of varflow.toml, wherever that lives."""
    from pydantic import BaseModel

    def descendants(model):
        return [each for child in model.__subclasses__() for each in (child, *descendants(child))]

    def tables_in(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [model for each in typing.get_args(annotation) for model in tables_in(each)]

    def walk(model, prefix):
        for name, field in model.model_fields.items():
            path = prefix + (field.alias or name)
            if inner := tables_in(field.annotation):
                is_named = typing.get_origin(field.annotation) is dict
                yield from walk(inner[0], f"{path}.*." if is_named else f"{path}.")
            # A method's own table has its name built in.
            elif not (name == "method" and isinstance(field.default, str) and prefix[:4] == "var."):
                yield path, "required" if field.is_required() else field.default

    whole = {"base_currency", "rates", "positions", "var"}
    (root,) = {each for each in descendants(BaseModel) if whole <= each.model_fields.keys()}
    return dict(walk(root, ""))


def keep_as_stored(folder, kept, surface):
    """The story's project, less the scripts that are nearly all of each page's size."""
    from varflow import api

    stored = kept / "stored"
    shutil.copytree(folder, stored, ignore=shutil.ignore_patterns("desk", ".varflow"))
    for page in stored.glob("reports/**/*.html"):
        page.write_bytes(re.sub(rb"(?s)<script\b.*?</script>", b"", page.read_bytes()))
    shutil.copytree(stored, kept / "opened")
    reports = "select finished_at from stage_runs where stage = 'report' order by 1"
    surface["then"] = api.sql(reports, project=folder).item(-2, 0).isoformat()


def settings_that_matter(cases, expected, play, known):
    from released.comparing import differences
    from released.surface import settings_in

    def gives_the_same(name, case):
        with contextlib.closing(play(case)) as played:
            return all(
                tables.keys() == old.keys()
                and not any(
                    differences(old[each], tables[each]) or differences(tables[each], old[each])
                    for each in old
                )
                for (_, tables), (_, old) in zip(played, expected[name], strict=True)
            )

    proven = {}
    for name, case in cases.items():
        for setting, place in settings_in(case.get("settings", {}), known):
            if setting in proven or setting in case.get("needs", ()):
                continue
            without = copy.deepcopy(case)
            del reduce(getitem, place[:-1], without["settings"])[place[-1]]
            if gives_the_same(name, without):
                print(f"{name}: {setting} changes nothing", flush=True)
            else:
                proven[setting] = name
    return proven


def record(checkout, target, scratch):
    from released import invented, surface
    from released.playing import Player

    import varflow

    assert Path(varflow.__file__).resolve().is_relative_to(checkout), varflow.__file__
    cases = tomllib.loads((target / "cases.toml").read_text(encoding="utf-8"))
    kept = scratch / "kept"
    invented.write_files(kept)
    force = " ".join(cli("run", "--help").out.split()).partition("unchanged: ")[2]
    offers = {
        "commands": surface.commands(cli),
        "signatures": surface.signatures(),
        "settings": settings_with_defaults(),
        "views": documented_views(checkout),
        "stages": force.partition(".")[0].split(", "),
    }
    folder = scratch / "project"

    def play(case):
        shutil.rmtree(folder, ignore_errors=True)
        return Player(cli, kept, offers, folder).play(case)

    expected = {}
    for name in sorted(cases, key=lambda name: name != STORY):
        expected[name] = list(play(cases[name]))
        for step, tables in expected[name]:
            sizes = {each: len(tables[each]["rows"]) for each in tables if each != "exit"}
            print(f"{name}: {step}: {tables['exit']['rows'][0][0]} {sizes}", flush=True)
        if name == STORY:
            keep_as_stored(folder, kept, offers)
    offers["proven"] = settings_that_matter(cases, expected, play, offers["settings"])

    shutil.rmtree(kept / "opened")
    for _, tables in chain(*expected.values()):
        for table in tables.values():
            # What may differ is for the tests to say.
            del table["grows"], table["prose"]
    (kept / "expected.json").write_text(json.dumps(expected, separators=(",", ":")))
    (target / "surface.json").write_text(json.dumps(offers, indent=1) + "\n")
    for name in ("cases.toml", "surface.json"):
        shutil.copy(target / name, kept)
    with tarfile.open(target / "recorded.tar.xz", "w:xz", preset=9 | lzma.PRESET_EXTREME) as tar:
        for path in sorted(kept.iterdir()):
            tar.add(
                path, path.name, filter=lambda each: each.replace(uname="", gname="", deep=False)
            )


def main():
    checkout, target = (Path(each).resolve() for each in sys.argv[1:])
    if (target / "recorded.tar.xz").exists():
        sys.exit(f"{target} is recorded already, and a recording is never replaced.")
    sys.path[:1] = [str(checkout), str(Path(__file__).resolve().parents[1])]
    os.environ.pop("PREFECT_API_URL", None)
    os.environ |= {
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "DO_NOT_TRACK": "1",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    }
    from prefect.settings import PREFECT_API_URL
    from prefect.testing.utilities import prefect_test_harness

    with tempfile.TemporaryDirectory() as scratch, prefect_test_harness(server_startup_timeout=300):
        os.environ["PREFECT_API_URL"] = PREFECT_API_URL.value()
        record(checkout, target, Path(scratch).resolve())


if __name__ == "__main__":
    main()
