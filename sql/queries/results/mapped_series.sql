-- One row a day: the series that its stored exposures run over.
select date, stored_series.series
from stored_series
inner join latest using (batch, date)
where latest.stage = 'map_cash_flows' and date between $first and $last;
