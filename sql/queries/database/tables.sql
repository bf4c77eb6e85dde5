-- One row a table: whether it only gains rows, and whether it has lists.
select
    table_name,
    bool_or(column_name in ('batch', 'snapshot')) and table_name != 'stale_marks' as only_grows,
    bool_or(data_type like '%[]') as has_lists
from duckdb_columns()
where
    database_name = current_database()
    and table_oid in (select stored.table_oid from duckdb_tables() as stored)
group by table_name
order by table_name;
