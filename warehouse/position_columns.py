"""The table of positions gains a column when a snapshot first fills it."""

from collections.abc import Mapping

import polars as pl

from varflow.warehouse.connection import Store

_SQL_TYPES = {pl.String: "varchar", pl.Float64: "double", pl.Date: "date"}


def widen_positions(store: Store, columns: Mapping[str, pl.DataType]) -> None:
    stored = {name for name, *_ in store.rows("describe stored_positions")}
    for name, kind in columns.items():
        if name not in stored:
            column, sql_type = name.replace('"', '""'), _SQL_TYPES[kind.base_type()]
            store.rows(f'alter table stored_positions add column "{column}" {sql_type}')
