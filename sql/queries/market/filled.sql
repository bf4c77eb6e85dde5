-- One row a business day on which some levels are filled.
select date, list(series)
from stored_factors
inner join latest using (batch, date)
where filled
group by date;
