-- One row a cause: how many dates after $since have a stale result of one stage.
select
    cause,
    count(distinct date) as dates
from stale_results
where
    stage = $stage
    and date > coalesce($since::date, date '0001-01-01')
    and date <= $date
group by cause
order by cause
