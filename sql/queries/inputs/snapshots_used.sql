-- One row a day and snapshot that it was valued with, and the snapshots that were taken from that.
with digests as (
    select map_from_entries(list((snapshot, digest))) as digest_of
    from stored_snapshots
    where snapshot in (select unnest(without) from stored_snapshots_used)
)

select
    used.date,
    used.source,
    used.as_of,
    used.snapshot,
    stored.file,
    stored.sha256,
    stored.options,
    stored.positions,
    stored.books,
    stored.digest,
    stored.days_needed,
    stored.remarks,
    [{ 'snapshot': other, 'digest': digests.digest_of[other] } for other in used.without] as without
from stored_snapshots_used as used
inner join latest using (batch, date)
inner join stored_snapshots as stored using (snapshot)
cross join digests
where used.date in (select unnest($days))
order by used.date, used.rowid;
