-- One row a book and kind of P&L: what it made after $since, over the VaR that it ran to make it.
-- Each day's P&L is set against the previous business day's one-day VaR.
select
    exceedances.book,
    pnl.kind,
    min(exceedances.date) as first_date,
    max(exceedances.date) as last_date,
    count(*) as days,
    sum(pnl.pnl) as pnl,
    avg(exceedances.var) as mean_var,
    sum(pnl.pnl) / nullif(avg(exceedances.var), 0) as pnl_over_var
from exceedances
inner join pnl on exceedances.date = pnl.date and exceedances.book = pnl.book
where
    exceedances.method = $method
    and exceedances.confidence = $confidence
    and exceedances.base_currency = $base_currency
    and pnl.base_currency = $base_currency
    and pnl.kind in ('hypothetical', 'actual')
    and exceedances.date > coalesce($since::date, date '0001-01-01')
    and exceedances.date <= $date
group by exceedances.book, pnl.kind
order by pnl.kind desc
