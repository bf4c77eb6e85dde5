-- One row a value that a later version of its file took back, and no change of options did.
with deliveries as (
    select batch from stored_files
    where feed = $feed
    qualify options = lag(options) over (order by batch)
)

select date, name
from stored_values
where feed = $feed
group by all
having
    arg_max_null(value, batch) is null
    and max(batch) in (select deliveries.batch from deliveries);
