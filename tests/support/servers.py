"""Real PostgreSQL, S3 and SFTP servers on loopback. A test that lacks a program is skipped."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

USER = "risk"
# With all that an address gives a meaning to.
PASSWORD = "h0rse/b@ttery:st%41ple#?&"
TOOLS = Path(__file__).resolve().parents[2] / "build" / "tools" / "bin"


def lacking(what):
    if os.environ.get("VARFLOW_TEST_NEEDS_SERVERS"):
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}, which .ci/run installs")


@contextmanager
def closed_port():
    """Ours, so that nothing else can listen on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class Server:
    """It can be stopped, and started again on the same port."""

    stop_signal = signal.SIGKILL

    def __init__(self, folder):
        self.folder, self.process, self.log = folder, None, folder / "log"
        with closed_port() as self.port:
            pass

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with self.log.open("ab") as log:
            self.process = self.launch(stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        deadline = time.monotonic() + 60
        while not self.is_ready():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(self.log.read_text())
            time.sleep(0.05)

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.send_signal(self.stop_signal)
        self.process.wait()

    @contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Postgres(Server):
    stop_signal = signal.SIGINT

    def __init__(self, folder, programs):
        super().__init__(folder)
        self.programs = programs
        self.address = f"postgresql://{USER}:${{DESK_PASSWORD}}@127.0.0.1:{self.port}/postgres"
        # PostgreSQL will not run as root.
        self.owner = {"user": "nobody", "cwd": folder} if os.geteuid() == 0 else {}
        if self.owner:
            shutil.chown(folder, "nobody")
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        options = ["-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync", "-U", USER]
        command = [programs / "initdb", *options, "--pwfile", folder / "password", folder / "data"]
        subprocess.run(command, check=True, capture_output=True, **self.owner)

    def launch(self, **streams):
        where = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-D", self.folder / "data"]
        command = [self.programs / "postgres", *where, "-F", "-c", "log_statement=all"]
        return subprocess.Popen(command, **streams, **self.owner)

    def is_ready(self):
        command = [self.programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        return subprocess.run([*command, "-U", USER]).returncode == 0

    def connect(self):
        import psycopg

        login = {"user": USER, "password": PASSWORD, "dbname": "postgres"}
        return psycopg.connect(host="127.0.0.1", port=self.port, autocommit=True, **login)

    def sql(self, text, rows=None):
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(text) if rows is None else cursor.executemany(text, rows)
            return cursor.fetchall() if cursor.description else None


@contextmanager
def postgres():
    # Debian keeps the server's programs off the path.
    debian = sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)  # noqa: PTH207
    initdb = shutil.which("initdb", path=os.pathsep.join([*debian, os.environ["PATH"]]))
    if initdb is None:
        lacking("PostgreSQL")
    # Not under pytest's folder, which only its owner may enter.
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres(Path(folder), Path(initdb).resolve().parent) as server,
    ):
        yield server


@cache
def _rclone():
    for program in filter(None, (shutil.which("rclone", path=TOOLS), shutil.which("rclone"))):
        if "--auth-key" in subprocess.getoutput(f"'{program}' serve s3 --help"):
            return program
    return None


class Rclone(Server):
    """Serves ``root`` by ``protocol``, which is "s3" or "sftp"."""

    def __init__(self, folder, protocol):
        super().__init__(folder)
        if _rclone() is None:
            lacking("rclone 1.65 or later")
        self.protocol, self.root = protocol, folder / "served" / "risk"
        self.root.mkdir(parents=True)

    def launch(self, **streams):
        login = {
            "s3": ["--auth-key", f"{USER},{PASSWORD}"],
            "sftp": ["--user", USER, "--pass", PASSWORD, "--authorized-keys", ""],
        }[self.protocol]
        own = ["--config", "", "--cache-dir", self.folder / "cache", "--dir-cache-time", "0"]
        where = [self.root.parent, "--addr", f"127.0.0.1:{self.port}"]
        command = [_rclone(), "serve", self.protocol, *where, *login, *own]
        return subprocess.Popen(command, **streams)

    def address(self, pattern):
        if self.protocol == "s3":
            return f"s3://risk/{pattern}"
        return f"sftp://{USER}:${{DESK_PASSWORD}}@127.0.0.1:{self.port}/risk/{pattern}"

    @property
    def options(self):
        if self.protocol == "sftp":
            return {"look_for_keys": False, "allow_agent": False}
        endpoint = f"http://127.0.0.1:{self.port}"
        return {"endpoint_url": endpoint, "key": USER, "secret": "${DESK_PASSWORD}"}

    def put(self, name, text, age=60):
        """Written ``age`` seconds ago."""
        (file := self.root / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        os.utime(file, (time.time() - age,) * 2)

    def empty(self):
        shutil.rmtree(self.root)
        self.root.mkdir()


def keep_clients_to_themselves(monkeypatch, home):
    """No client reads the user's own credentials, or asks a cloud's metadata service for any."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "PG", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("DESK_PASSWORD", PASSWORD)
