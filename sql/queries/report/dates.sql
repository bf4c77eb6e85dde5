-- One row: the currency of a date's valuation (null if it has none), and the last earlier date
-- that has a VaR.
select
    (
        select latest.base_currency from latest
        where latest.date = $date and latest.stage in ('map_cash_flows', 'compute_var')
        order by latest.stage
        limit 1
    ) as base_currency,
    (select max(var_results.date) from var_results where var_results.date < $date) as previous
