-- One row: the series that have a level on the last business day.
with last_day as (
    select ledger.batch, ledger.date
    from ledger
    inner join latest using (batch, date)
    where ledger.stage = 'build_factors' and ledger.status = 'done'
    order by ledger.date desc
    limit 1
)

select list(series)
from stored_factors
inner join last_day using (batch, date)
where level is not null;
