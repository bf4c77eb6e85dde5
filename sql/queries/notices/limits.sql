-- One row a limit that is breached or unknown on a date, and the first batch that found it so.
with attempts as (
    select
        date,
        batch
    from stored_limit_use
    union all
    select
        date,
        batch
    from ledger
    where status = 'failed' and fingerprint is null and stage = 'map_cash_flows'
),

checked as (
    select
        date,
        min(batch) as first_batch
    from attempts
    group by date
),

found as (
    select
        date,
        book,
        measure,
        "limit",
        status,
        min(batch) as found_in
    from stored_limit_use
    where status in ('breach', 'unknown')
    group by all
)

select
    limit_use.*,
    found.found_in,
    found.found_in > checked.first_batch as is_late
from limit_use
inner join found using (date, book, measure, "limit", status)
inner join checked using (date)
order by limit_use.date asc, limit_use.share desc, limit_use.book asc;
