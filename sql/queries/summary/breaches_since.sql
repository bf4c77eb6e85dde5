select stored_limit_use.*, latest.base_currency
from stored_limit_use
inner join latest using (batch, date)
where status = 'breach' and batch > $batch and date >= $first
order by date asc, share desc;
