select date, series, level, log_return, filled
from stored_factors
inner join latest using (batch, date)
where date between $first and $last;
