with causes as (
    select date, unnest(string_split(cause, ', ')) as cause from stale_results
)

select count(distinct date), min(date), max(date), string_agg(distinct cause, ', ' order by cause)
from causes
having count(*) > 0;
