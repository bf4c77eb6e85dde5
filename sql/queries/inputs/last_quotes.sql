-- One row a series quoted in the period: its last date, and the source that should quote it.
with recent as (
    select feed_values.name as series, feed_values.date, feeds.*
    from feed_values
    inner join feeds using (feed)
    where feeds.kind = 'rates' and feeds.rank is not null and date between $first and $last
)

select series, date, source, file, calendar, lag_days
from recent
qualify row_number() over (partition by series order by date desc, rank asc, file desc) = 1
order by rank, series;
