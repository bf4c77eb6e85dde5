"""Creating a warehouse, and bringing an older one up to date."""

import shutil
import zlib
from pathlib import Path

import duckdb

from varflow import __version__, sql
from varflow.core.disk import put_in_place, unfinished_name
from varflow.core.errors import VarflowError
from varflow.sql import query
from varflow.warehouse.connection import READER_WAIT_SECONDS, Store, connected, quoted, utc_now


def is_current(store: Store, path: Path) -> bool:
    return _version(store, path) == max(sql.migrations()) and store.note("views") == _views_digest()


def create(path: Path) -> None:
    unfinished = unfinished_name(path)
    for leftover in (unfinished, Path(f"{unfinished}.wal"), Path(f"{path}.wal")):
        leftover.unlink(missing_ok=True)
    with connected(unfinished, read_only=False, wait_seconds=0) as store:
        _migrate(store, 0)
        store.rows("checkpoint")
    put_in_place({unfinished: path})


def upgrade(path: Path, wait_seconds: float) -> None:
    """Apply the missing migrations, after keeping a copy, and renew the views."""
    with connected(path, read_only=False, wait_seconds=wait_seconds) as store:
        version = _version(store, path)
        if version < max(sql.migrations()):
            copy_database(store, path.with_name(f"{path.stem}.schema-{version}{path.suffix}"))
        _migrate(store, version)


def copy_database(store: Store, target: Path) -> None:
    """A consistent copy, made by DuckDB: opening the file itself here would drop its lock."""
    unfinished = unfinished_name(target)
    shutil.rmtree(unfinished, ignore_errors=True)
    unfinished.mkdir(parents=True)
    try:
        copy = unfinished / target.name
        store.connection.execute(query("database/copy").format(path=quoted(copy)))
        put_in_place({copy: target})
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def copy_inputs(path: Path, target: Path) -> None:
    """A new warehouse with another's ledger, quotes and factors, and none of its bulky rows."""
    create(target)
    with connected(path, read_only=True, wait_seconds=READER_WAIT_SECONDS) as store:
        store.connection.execute(query("database/copy_inputs").format(path=quoted(target)))
    with connected(target, read_only=False, wait_seconds=0) as store:
        store.set_note("copy_of", str(path))


def _version(store: Store, path: Path) -> int:
    try:
        version, written_by = store.rows(
            "select version, varflow_version from schema_versions order by version desc limit 1"
        )[0]
    except (duckdb.CatalogException, duckdb.BinderException, IndexError):
        raise VarflowError(f"{path} is not a varflow warehouse. Move it away.") from None
    if version > max(sql.migrations()):
        raise VarflowError(
            f"{path} was written by a newer varflow ({written_by}, schema {version}); this one is "
            f"{__version__}, schema {max(sql.migrations())}. It is untouched. Upgrade varflow."
        )
    return int(version)


def _migrate(store: Store, version: int) -> None:
    store.connection.begin()
    for number, script in sql.migrations().items():
        if number > version:
            store.connection.execute(script.read_text("utf-8"))
            store.rows(
                "insert into schema_versions values ($version, $now, $by)",
                version=number,
                now=utc_now(),
                by=__version__,
            )
    store.connection.execute(sql.views())
    store.set_note("views", _views_digest())
    store.connection.commit()


def _views_digest() -> str:
    return f"{zlib.crc32(sql.views().encode()):08x}"
