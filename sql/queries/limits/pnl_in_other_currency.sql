-- One row a source of actual P&L with amounts in use that were read under another base currency.
select
    feeds.source,
    arg_max(batches.base_currency, batches.batch) as currency,
    min(values_in_use.date) as first_day,
    max(values_in_use.date) as last_day
from values_in_use
inner join feeds on values_in_use.feed = feeds.feed
inner join batches on values_in_use.batch = batches.batch
where
    feeds.kind = 'pnl' and feeds.rank is not null
    and values_in_use.value != 0 and batches.base_currency != $base
group by feeds.source
order by feeds.source
