-- One row: the first and last dates of what a source has delivered.
with dates as (
    select as_of as date from snapshots
    where source = $source and $kind = 'positions'
    union all
    select feed_values.date
    from feed_values
    inner join feeds using (feed)
    where feeds.source = $source and feeds.kind = $kind
)

select min(date), max(date) from dates;
