-- One row a business day from the first to the last one tested in a period, with the business day
-- before it, and the currency that the last one was tested in.
with tested as (
    select distinct
        date,
        base_currency
    from exceedances
    where date between coalesce($first, date '0001-01-01') and coalesce($last, date '9999-12-31')
),

span as (
    select
        min(date) as first_day,
        max(date) as last_day,
        arg_max(base_currency, date) as base_currency
    from tested
),

business_days as (
    select
        days.date,
        lag(days.date) over (order by days.date) as previous
    from (select distinct factor_levels.date from factor_levels) as days
)

select
    business_days.date,
    business_days.previous,
    span.base_currency,
    coalesce(tested.base_currency != span.base_currency, false) as in_other_currency,
    business_days.date in (
        select stale_results.date from stale_results
        where stale_results.stage in ('compute_pnl', 'backtest')
    ) as stale
from business_days
inner join span on business_days.date between span.first_day and span.last_day
left join tested on business_days.date = tested.date
order by business_days.date
