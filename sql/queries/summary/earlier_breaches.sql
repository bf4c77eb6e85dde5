-- One row a limit that a run found broken on other days than its last: the latest, and how many.
with checked as (
    select date
    from stage_runs
    where stage = 'check_limits' and started_at >= $since and date != $day
)

select *, count(*) over of_limit as days
from limit_use
where status = 'breach' and date in (select checked.date from checked)
window of_limit as (partition by book, labels, measure, method, confidence, horizon_days, scenario)
qualify date = max(date) over of_limit
order by date desc, share desc;
