-- One row a snapshot in use.
select
    source, as_of, snapshot, file, sha256, options, positions, books, digest, days_needed,
    remarks, seen_at, waits_after
from snapshots
order by source, as_of, file;
