"""Run a user's query through SQLAlchemy, in a read-only transaction that is never committed."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from varflow.core.errors import InputError, PassingError, VarflowError, described
from varflow.core.query_text import around_date
from varflow.core.secrets import database_name, expanded, masked
from varflow.sources.formats import size_limits
from varflow.sources.remote.faults import SILENCE_SECONDS, first_line, install_extra, translating
from varflow.sources.remote.results import Result, result_of

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

QUERY_SECONDS = 600
_ROWS_AT_ONCE = 10_000
_READ_ONLY = {
    "postgresql": "set transaction isolation level repeatable read, read only",
    "mysql": "start transaction read only",
    "mariadb": "start transaction read only",
    "oracle": "set transaction read only",
    "sqlite": "pragma query_only = on",
}
# SQLSTATE: a lost connection, a conflict with a writer, a lack of resources, a shutdown, a lock.
_PASSING_STATES = ("08", "40", "53", "57P", "55P03")


class Database:
    """One connection. ``address`` is as written, and a SQLite file's path starts at ``folder``."""

    def __init__(self, address: str, query: str, folder: Path) -> None:
        self._address, self._folder, self._name = address, folder, database_name(address)
        self._parts = around_date(query)
        self._url: URL | None = None
        self._connection: Connection | None = None

    def __enter__(self) -> Self:
        try:
            translating(self._connect, self._not_connected)
        except VarflowError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            if self._connection is not None:
                self._connection.close()

    def ask(self, day: date | None = None) -> Result:
        return translating(lambda: self._ask(day), self._not_answered)

    def _connect(self) -> None:
        from sqlalchemy import NullPool, create_engine

        url = self._url = self._parsed()
        is_libpq = url.drivername.startswith("postgresql+psycopg")
        waits = is_libpq and "connect_timeout" not in url.query
        arguments = {"connect_timeout": SILENCE_SECONDS} if waits else {}
        engine = create_engine(url, poolclass=NullPool, connect_args=arguments)
        self._connection = engine.connect()
        if statement := _READ_ONLY.get(engine.dialect.name):
            self._connection.exec_driver_sql(statement)
        if engine.dialect.name == "postgresql":
            self._connection.exec_driver_sql(
                f"select set_config('statement_timeout', '{QUERY_SECONDS}s', true) "
                "where current_setting('statement_timeout') = '0'"
            )

    def _parsed(self) -> "URL":
        from sqlalchemy import make_url
        from sqlalchemy.exc import ArgumentError

        try:
            url = make_url(expanded(self._address, f'database = "{self._name}"'))
            # What follows a bare @ in a password would be taken for the host, and shown as that.
            is_valid = "@" not in (url.host or "")
        except (ArgumentError, ValueError):
            is_valid = False
        if not is_valid:
            raise InputError(
                f"{self._name} is not a database's address. Write it as "
                f"postgresql://user:${{PASSWORD}}@host/database."
            )
        if url.drivername in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and "uri" not in url.query:
            # SQLite would create a file that is missing.
            if not (file := self._folder / (url.database or "")).is_file():
                raise InputError(f"{self._name} does not exist. Paths start at {self._folder}.")
            return url.set(database=str(file))
        return url

    def _ask(self, day: date | None) -> Result:
        from sqlalchemy import Date, bindparam, text

        assert self._connection is not None
        # Any other colon is the user's own. The space keeps a cast's colons from the parameter.
        escaped = (re.sub(r"(?<![:\w\\]):(?=\w+(?![:\w]))", r"\\:", part) for part in self._parts)
        statement = text(":date ".join(escaped).rstrip().rstrip(";"))
        if day is not None:
            statement = statement.bindparams(bindparam("date", day, Date))
        # A cursor on the server bounds memory, and can hold only a single statement that reads.
        options = {"stream_results": True, "max_row_buffer": _ROWS_AT_ONCE}
        rows: list[Any] = []
        with self._connection.execute(statement, execution_options=options) as reply:
            names = list(reply.keys())
            for block in reply.partitions(_ROWS_AT_ONCE):
                rows += block
                if len(rows) > size_limits.MAX_ROWS or (
                    len(rows) * len(names) > size_limits.MAX_SHEET_CELLS
                ):
                    raise InputError(
                        f"The query of {self._name} returns over {size_limits.MAX_ROWS:,} rows or "
                        f"{size_limits.MAX_SHEET_CELLS:,} cells. Ask for fewer, as with :date."
                    )
        return result_of(names, rows)

    def _not_connected(self, error: Exception) -> VarflowError:
        from sqlalchemy.exc import DBAPIError, NoSuchModuleError

        is_psycopg = self._url is not None and self._url.drivername == "postgresql+psycopg"
        if isinstance(error, ImportError) and is_psycopg:
            return install_extra(self._name, "postgres")
        if isinstance(error, ImportError | NoSuchModuleError):
            return VarflowError(
                f"{self._name} needs a driver that is not installed ({self._said(error)}). Install "
                f"one that SQLAlchemy has a dialect for, and name it, as in mysql+pymysql://."
            )
        if not isinstance(error, DBAPIError):
            return InputError(f"{self._name} cannot be used: {self._said(error)}. Correct it.")
        if is_psycopg and self._is_accepting():
            return VarflowError(
                f"{self._name} refused the login: {self._said(error)}. Check the user, the "
                f"password and the database's name."
            )
        return PassingError(
            f"{self._name} could not be reached: {self._said(error)}. Check the address and the "
            f"network, or run again later."
        )

    def _is_accepting(self) -> bool:
        """libpq gives no code for a failed connection, but can ask a server how it is."""
        from psycopg import pq
        from psycopg.conninfo import make_conninfo

        assert self._url is not None
        given: dict[str, Any] = {"connect_timeout": 5, **self._url.query}
        given |= self._url.translate_connect_args(username="user", database="dbname", password=None)
        with suppress(Exception):
            return pq.PGconn.ping(make_conninfo(**given).encode()) == pq.Ping.OK
        return False

    def _not_answered(self, error: Exception) -> VarflowError:
        state = getattr(getattr(error, "orig", None), "sqlstate", None) or ""
        failed = f"The query of {self._name} failed: {self._said(error)}."
        if getattr(error, "connection_invalidated", False) or state.startswith(_PASSING_STATES):
            return PassingError(f"{failed} Run again later.")
        return InputError(f"{failed} It must be one statement that reads. Check `query`.")

    def _said(self, error: Exception) -> str:
        cause = getattr(error, "orig", None)
        return first_line(masked(str(cause) if cause else described(error), self._address))
