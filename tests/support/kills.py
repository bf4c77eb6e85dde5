"""Kill commands at seeded moments, run them again, and check everything.

The commands are backfills, daily runs, sign-offs, prunes and rebuilds. Half of the kills come at a
random time, and half just after a random write to the disk. `make kills` does it 1,000 times; the
tests do it a few times.
"""

import argparse
import hashlib
import io
import itertools
import json
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from contextlib import redirect_stderr
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import psutil
from support.projects import SETTINGS, VARFLOW, Small, weekdays
from support.records import contents, differing

from varflow.cli.main import main
from varflow.project import Project
from varflow.warehouse.export import export_database
from varflow.warehouse.run_lock import run_lock
from varflow.warehouse.store import reading

KINDS = ("backfill", "run", "sign-off", "prune", "rebuild", "rebuild a backup")
DAYS = weekdays(90)
_OWN_SERVER_EVERY = 20
_SETTINGS = f"""{SETTINGS}
[[limits]]
limit = 1e9

[retention]
datasets = 3
reports = 1
contributions = 4
"""
# All that must not depend on where a command was stopped.
_OUTCOMES = (
    *("var_results", "exposures", "valuations", "pnl", "exceedances", "volatilities"),
    *("contributions", "limit_use", "dataset_files", "stale_results", "quotes"),
    "select * exclude (computed_at) from first_reported_var",
    "select * exclude (first_reported_at, restated_at) from restatements",
    "select * exclude (loaded_at) from input_files",
    "select * exclude (signed_at) from day_status",
    "select date, file from signed_reports",
    "select date, kind from pruned",
    # A prune that is stopped among its files and run again is two prunes.
    "select action, date, actor from audit_log where action != 'prune'",
    "select distinct action from audit_log",
    # One row a stage and date shows that nothing finished was done again.
    "select stage, date from stage_runs where status = 'done'",
)

# Forking from a process that has done the imports puts the kills in the work, not the start-up.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["support.kills_preload"])


def _in_child(arguments, environment, log, stop, writes):
    """With ``stop``, the process sends it to itself after so many writes to the disk."""
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), stream)
    done, seen = itertools.count(1), set()

    def counted(call):
        def write(*given, **options):
            call(*given, **options)
            if next(done) == writes:
                os.kill(os.getpid(), stop)

        return write

    def sync_of_the_first(handle, sync=os.fsync):
        """Of the folders that lead to every file, which would otherwise get most of the kills."""
        is_new = (inode := os.fstat(handle).st_ino) not in seen
        seen.add(inode)
        (counted(sync) if is_new else sync)(handle)

    os.fsync, os.replace, os.unlink = sync_of_the_first, counted(os.replace), counted(os.unlink)
    try:
        main(arguments)
    finally:
        Path(f"{log}.writes").write_text(str(next(done) - 1))


def _log(folder):
    return folder.with_name(f"{folder.name}.log")


def forked(folder, command, stop=None, writes=None):
    arguments = [*map(str, command), "--project", str(folder)]
    given = (arguments, dict(os.environ), _log(folder), stop, writes)
    process = _FORKS.Process(target=_in_child, args=given)
    process.start()
    return process


def finish(folder, command, statuses=(0,)):
    process = forked(folder, command)
    process.join()
    assert process.exitcode in statuses, _log(folder).read_text()


def outcome(folder):
    with reading(Project.open(folder)) as store:
        queries = (each if " " in each else f"from {each}" for each in _OUTCOMES)
        found = {query: Counter(store.rows(query)) for query in queries}
        signed = dict(store.rows("select file, sha256 from signed_reports"))
    assert {file: _sha256(folder / file) for file in signed} == signed
    found["datasets"] = {path.name: _sha256(path) for path in folder.glob("datasets/*/*")}
    found["reports"] = sorted(path.relative_to(folder) for path in folder.glob("reports/**/*"))
    return found


def _sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


class Scene:
    """A project before a command; and what the command, undisturbed, makes of it."""

    def __init__(self, before, *command):
        self.before, self.command = before, command
        self.after = self.copy(before.with_name(f"{before.name}-done"))
        started = time.monotonic()
        finish(self.after, command)
        self.seconds = time.monotonic() - started
        self.writes = int(Path(f"{_log(self.after)}.writes").read_text())
        self.outcome = outcome(self.after)
        self._datasets = {
            (path.name, _sha256(path))
            for folder in (before, self.after)
            for path in folder.glob("datasets/*/*")
        }

    def copy(self, into):
        return shutil.copytree(self.before, into, dirs_exist_ok=True)

    def check_whole_files(self, folder):
        for path in filter(Path.is_file, folder.glob("*/**/[!.]*")):
            if any(name.startswith(".") for name in path.relative_to(folder).parts):
                continue
            if path.suffix == ".RM3":
                assert (path.name, _sha256(path)) in self._datasets, path
            elif path.suffix == ".html":
                assert path.read_text().rstrip().endswith("</html>"), path
            elif path.suffix == ".xlsx":
                with zipfile.ZipFile(path) as workbook:
                    assert workbook.testzip() is None, path
            elif path.suffix == ".json":
                assert json.loads(path.read_bytes())["sha256"], path
            elif path.suffix == ".parquet":
                assert path.read_bytes().endswith(b"PAR1"), path
            elif path.parent.parent.name == "archive":
                assert _sha256(path) == path.name, path

    def check_finished(self, folder):
        assert differing(outcome(folder), self.outcome) == []
        assert list(folder.rglob("*.part")) == []
        self.check_whole_files(folder)
        with tempfile.TemporaryDirectory(dir=folder.parent) as elsewhere:
            (Path(elsewhere) / "archive").symlink_to(folder / "archive")
            shutil.copy(folder / "varflow.toml", elsewhere)
            with redirect_stderr(io.StringIO()), run_lock(restored := Project.open(elsewhere)):
                assert (
                    differing(contents(restored, views=()), contents(Project(folder), views=()))
                    == []
                )


class Scenes:
    """Each begins where the one before ended."""

    def __init__(self, folder):
        self._folder = folder

    def __getitem__(self, kind):
        return getattr(self, kind.replace("-", "_").replace(" ", "_"))

    @cached_property
    def backfill(self):
        small = Small(self._folder / "backfill", DAYS, _SETTINGS)
        small.write_rates(DAYS[:-2])
        return Scene(small.folder, "backfill", "--from", DAYS[66], "--to", DAYS[-3])

    @cached_property
    def run(self):
        """Two new days' rates, and a desk's new file."""
        small = Small(self._after(self.backfill, "run"), DAYS, _SETTINGS)
        small.write_rates(DAYS[-5:])
        rows = "id,book,type,currency,notional\n9,new,cash,GBP,250000\n"
        small.write(f"positions/new-{DAYS[-2]}.csv", rows)
        small.write(f"positions/new-{DAYS[-1]}.csv", rows.replace("250", "300"))
        return Scene(small.folder, "run")

    @cached_property
    def sign_off(self):
        return Scene(self._after(self.run, "sign"), "sign-off", "--date", DAYS[-8], "--by", "Ann")

    @cached_property
    def prune(self):
        return Scene(self._after(self.sign_off, "prune"), "prune", "--yes")

    @cached_property
    def rebuild(self):
        folder = self._folder / "rebuild"
        shutil.copytree(self.prune.after / "archive", folder / "archive")
        shutil.copy(self.prune.after / "varflow.toml", folder)
        return self._rebuilding(folder)

    @cached_property
    def rebuild_a_backup(self):
        folder = self._after(self.prune, "backup")
        export_database(Project.open(self.backfill.after), folder / "warehouse.duckdb")
        return self._rebuilding(folder)

    def _rebuilding(self, folder):
        scene = Scene(folder, "rebuild")
        assert differing(scene.outcome, self.prune.outcome) == []
        return scene

    def _after(self, scene, name):
        return shutil.copytree(scene.after, self._folder / name)


class Kill(NamedTuple):
    kind: str
    signal: str
    moment: str


def kill_once(scenes, scratch, seed, own_server=False):
    """The seed chooses the command, in turn, and the signal and its moment."""
    chance, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    scene, folder = scenes[kind], Path(scratch) / f"seed-{seed}"
    stop, share = chance.choice([signal.SIGKILL, signal.SIGTERM]), chance.random()
    strike = _with_own_server if own_server else chance.choice([_at_a_time, _after_a_write])
    while not strike(scene, scene.copy(folder), stop, share):
        share *= chance.random()  # It had finished, so that was no test.
        shutil.rmtree(folder)
    scene.check_whole_files(folder)
    # A sign-off that had done all its work refuses to sign twice.
    finish(folder, scene.command, statuses=(0, 2) if kind == "sign-off" else (0,))
    scene.check_finished(folder)
    shutil.rmtree(folder)
    return Kill(kind, stop.name, strike.__name__.strip("_").replace("_", " "))


def _at_a_time(scene, folder, stop, share):
    process = forked(folder, scene.command)
    process.join(share * scene.seconds)
    if process.is_alive():
        os.kill(process.pid, stop)
        process.join()
    return _was_stopped(process.exitcode, stop, folder)


def _after_a_write(scene, folder, stop, share):
    process = forked(folder, scene.command, stop, 1 + int(share * scene.writes))
    process.join()
    return _was_stopped(process.exitcode, stop, folder)


def _was_stopped(status, stop, folder):
    """Prefect turns SIGTERM into an exception, so then any status will do."""
    assert status in (0, -stop) or stop == signal.SIGTERM, _log(folder).read_text()
    return status != 0


def _with_own_server(scene, folder, stop, share):
    """The whole command, with the temporary server that it starts for itself."""
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    shutil.rmtree(scratch := Project(folder).scratch, ignore_errors=True)
    arguments = [*VARFLOW, *map(str, scene.command), "--project", folder]
    process = subprocess.Popen(arguments, env=environment, **quiet)
    while process.poll() is None and not scratch.exists():
        time.sleep(0.02)
    children = psutil.Process(process.pid).children(recursive=True)
    assert children, "it started no server"
    time.sleep(share * scene.seconds)
    process.send_signal(stop)
    process.wait()
    deadline = time.monotonic() + 30
    while any(map(_is_running, children)):
        assert time.monotonic() < deadline, "a server was left behind"
        time.sleep(0.05)
    return process.returncode != 0


def _is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _cpu_seconds():
    """Of this process and all that it started."""
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in (own, *own.children()))


def _kill_many(seeds, scratch):
    scenes, recovered, failed = Scenes(scratch), [], []
    for seed in seeds:
        turn, place = divmod(seed, len(KINDS))
        own_server = KINDS[place] in ("backfill", "run") and (turn + 1) % _OWN_SERVER_EVERY == 0
        try:
            recovered.append(kill := kill_once(scenes, scratch, seed, own_server))
            said = f"{kill.kind}, {kill.signal} {kill.moment}: recovered"
        except Exception:
            traceback.print_exc(file=sys.stdout)
            failed.append(seed)
            said = f"{KINDS[place]}: FAILED"
        print(
            f"Seed {seed}, {said}. So far {len(recovered)} recovered, {len(failed)} failed, "
            f"in {_cpu_seconds():.0f} s of CPU.",
            flush=True,
        )
    for field in Kill._fields:
        print(f"By {field}: {dict(Counter(getattr(kill, field) for kill in recovered))}")
    return failed


if __name__ == "__main__":
    from varflow.flows.runtime.server import prefect_server

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="The first seed, for a shard.")
    parser.add_argument("--kills", type=int, default=1000)
    options = parser.parse_args()
    kept = Path(tempfile.mkdtemp(prefix="varflow-kills-"))
    with prefect_server():
        failures = _kill_many(range(options.first, options.first + options.kills), kept)
    if failures:
        sys.exit(f"Seeds {failures} failed. Their projects and logs are in {kept}.")
    shutil.rmtree(kept)
