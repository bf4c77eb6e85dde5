select date, book, exposures, note
from stored_valuations
inner join latest using (batch, date)
where date between $first and $last
order by date, stored_valuations.rowid;
