"""A user's own SQL, which can read the warehouse and nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import duckdb

from varflow.core.errors import InputError
from varflow.project import Project
from varflow.warehouse.query_check import ADVICE, check_query
from varflow.warehouse.store import reading


@contextmanager
def user_query(
    project: Project, text: str, known_at: datetime | None = None
) -> Iterator[duckdb.DuckDBPyRelation]:
    """The query's result, to be fetched inside the block. ``known_at`` is in UTC."""
    with reading(project) as store:
        if known_at is not None:
            store.known_at(known_at)
        store.seal()
        try:
            check_query(store.connection, text)
            result = store.connection.sql(text)
            if result is None:
                raise InputError("That returns no rows. Give a query, such as: from var_results")
            yield result
        except duckdb.Error as error:
            raise InputError(f"{error}\n{ADVICE}") from None
