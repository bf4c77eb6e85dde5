select date, series, detail
from data_issues
where date between $first and $last
order by kind in ('future', 'stale', 'nonpositive') desc, date desc, series asc;
