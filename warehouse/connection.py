"""A DuckDB connection that waits for other processes, and speaks in rows and frames."""

import os
import re
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from varflow.core.errors import PassingError, VarflowError
from varflow.sql import query

if TYPE_CHECKING:
    import polars as pl

_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}
_LOCKED = re.compile(
    r"Could not set lock|being used by another process|already open|file handle conflict"
)
_RETRY_SECONDS = 0.02
# A run holds the file for one commit at a time, so a reader's wait is short.
READER_WAIT_SECONDS = 60

# The system's file locks do not keep one process's threads apart.
_turn = threading.RLock()
_open: dict[Path, "Store"] = {}
_idle_engines: list[duckdb.DuckDBPyConnection] = []


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class _ArrowStream:
    """Shows DuckDB a frame's Arrow stream alone, so that it does not ask for pyarrow."""

    def __init__(self, frame: "pl.DataFrame") -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


class Store:
    """An open warehouse. Values reach a query as its $parameters, never as text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.is_sealed = False
        # The rows that a transaction has added, while the journal watches it.
        self.appended: list[tuple[str, pl.DataFrame]] | None = None

    def rows(self, sql: str, /, **parameters: object) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, /, **parameters: object) -> Any:
        rows = self.rows(sql, **parameters)
        return rows[0][0] if rows else None

    def frame(self, sql: str, /, **parameters: object) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self.connection.sql(sql, params=parameters))

    def append(self, table: str, frame: "pl.DataFrame") -> None:
        """Add rows to one of varflow's own tables, matching columns by name."""
        import polars as pl

        if frame.height:
            frame = frame.with_columns(pl.col(pl.Null).cast(pl.String))
            self.connection.register("incoming", _ArrowStream(frame))
            self.connection.execute(f"insert into {table} by name select * from incoming")
            self.connection.unregister("incoming")
            if self.appended is not None:
                self.appended.append((table, frame))

    def known_at(self, moment: datetime | None) -> None:
        """Make every view show what it showed at a past time, in UTC."""
        self.rows("set variable known_at = $moment::timestamp", moment=moment)

    def seal(self) -> None:
        """Shut out every other file, and fix the settings. This cannot be undone."""
        self.is_sealed = True
        self.rows("set enable_external_access = false")
        self.rows("set lock_configuration = true")

    def note(self, name: str) -> str | None:
        return self.value("select value from notes where name = $name", name=name)

    def set_note(self, name: str, value: str) -> None:
        self.rows("delete from notes where name = $name", name=name)
        self.rows("insert into notes values ($name, $value)", name=name, value=value)


@contextmanager
def connected(path: Path, read_only: bool, wait_seconds: float) -> Iterator[Store]:
    """A writer locks out every other process, and a reader the writer: hold this briefly."""
    try:
        with _turn, _attached(path, read_only, wait_seconds) as store:
            yield store
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise VarflowError(
            f"{path} could not be {'read' if read_only else 'written'}: {error}\n"
            f"What was finished is kept. Put that right, and run the same command again."
        ) from error


@contextmanager
def _attached(path: Path, read_only: bool, wait_seconds: float) -> Iterator[Store]:
    """Attaching a file to an engine that is kept costs a third of starting one for it."""
    if path in _open:
        # A second handle on the file would drop this process's lock when it closed.
        yield _open[path]
        return
    engine = _idle_engines.pop() if _idle_engines else _new_engine()
    try:
        with engine.cursor() as connection:
            _attach(connection, path, read_only, wait_seconds)
            store = _open[path] = Store(connection)
            yield store
            if not store.is_sealed:
                connection.execute(query("database/detach"))
    except BaseException:
        engine.close()
        raise
    finally:
        _open.pop(path, None)
    if store.is_sealed:
        engine.close()
    else:
        _idle_engines.append(engine)


def _new_engine() -> duckdb.DuckDBPyConnection:
    # Made only if a query outgrows memory, and removed with the engine.
    spill = Path(tempfile.gettempdir()) / f"varflow-spill-{os.urandom(8).hex()}"
    return duckdb.connect(config=_CONFIG | {"temp_directory": str(spill)})


def _attach(
    connection: duckdb.DuckDBPyConnection, path: Path, read_only: bool, wait_seconds: float
) -> None:
    deadline = time.monotonic() + wait_seconds
    mode = "read_only" if read_only else "read_write"
    while True:
        try:
            connection.execute(query("database/attach").format(path=quoted(path), mode=mode))
            return
        except (duckdb.IOException, duckdb.BinderException) as error:
            if not _LOCKED.search(str(error)):
                raise
            if time.monotonic() >= deadline:
                pid = re.search(r"\(PID (\d+)\)", str(error))
                holder = process_name(int(pid[1])) if pid else "another program"
                raise PassingError(
                    f"{path} is still held open by {holder} after {wait_seconds:g} seconds. Close "
                    f"it there and try again. Other tools can hold a copy from `varflow export`."
                ) from None
        time.sleep(_RETRY_SECONDS)


def quoted(path: Path) -> str:
    """A path as SQL text, for the statements that take no parameters."""
    return "'" + str(path).replace("'", "''") + "'"


def process_name(pid: int) -> str:
    """Its number and program, but not its arguments, which may hold secrets."""
    import psutil

    try:
        process = psutil.Process(pid)
        return f"process {pid} ({process.name()}, run by {process.username()})"
    except psutil.Error:
        return f"process {pid}"
