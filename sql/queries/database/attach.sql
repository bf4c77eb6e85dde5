-- BI tools lag behind DuckDB's releases, so new files get an old storage version.
-- Every commit rewrites a table's last row group in memory, so those are kept small.
attach {path} as warehouse (type duckdb, {mode}, row_group_size 8192, storage_version 'v1.0.0');
use warehouse;
set enable_progress_bar = false;
