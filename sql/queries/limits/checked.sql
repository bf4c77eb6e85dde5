-- One row a day and limit, from the last check of that day that had any.
select
    stored_limit_use.* exclude (batch, base_currency),
    coalesce(stored_limit_use.base_currency, batches.base_currency) as base_currency
from stored_limit_use
inner join batches using (batch)
where stored_limit_use.date between $first and $last
qualify batch = max(batch) over (partition by stored_limit_use.date)
