-- One row a series, source and publisher, best first: its file if there is only one, and the first
-- and last dates in use.
with spans as (
    select feed, name, min(date) as first_date, max(date) as last_date
    from stored_values
    where
        value is not null and date <= $today and not exists (
            select 1 from values_withdrawn as withdrawn
            where
                withdrawn.feed = stored_values.feed and withdrawn.batch > stored_values.batch
                and stored_values.date between withdrawn.first_date and withdrawn.last_date
        )
    group by all
)

select
    spans.name,
    feeds.source,
    feeds.publisher,
    case when count(*) = 1 then min(feeds.file) end as file,
    min(spans.first_date) as first_date,
    max(spans.last_date) as last_date
from spans
inner join feeds using (feed)
where feeds.kind = 'rates' and feeds.rank is not null
group by spans.name, feeds.source, feeds.publisher
order by min(feeds.rank), spans.name, feeds.publisher;
