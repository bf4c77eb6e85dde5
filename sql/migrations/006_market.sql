-- A source's `to`: values dated later are out of use.
alter table feed_ranks add column last_date date;

-- One row a new version of a day's factors: the series whose numbers it changed.
create table factor_revisions (
    batch integer not null,
    date date not null,
    series varchar[] not null
);

-- A map's entry names the series that its books are exposed to: see tasks/engine/series_used.py.
update ledger set output = held.series
from (
    select
        exposed.batch,
        exposed.date,
        string_agg(distinct exposed.series, chr(9)) as series
    from (
        select
            stored_valuations.batch,
            stored_valuations.date,
            unnest(stored_series.series) as series,
            unnest(stored_valuations.exposures) as amount
        from stored_valuations
        inner join stored_series using (batch, date)
    ) as exposed
    where exposed.amount != 0
    group by all
) as held
where ledger.stage = 'map_cash_flows' and ledger.batch = held.batch and ledger.date = held.date;
