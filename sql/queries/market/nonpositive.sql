-- One row a date and price that was left out for being at or below zero.
select date, series
from data_issues
where kind = 'nonpositive' and date between $first and $last
order by date, series;
