select date, series, level, log_return, filled, kind, currency
from stored_factors
inner join latest using (batch, date)
where date between $first and $last;
