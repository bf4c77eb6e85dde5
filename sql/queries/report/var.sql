-- One row a book, method, confidence and horizon on one date, with its VaR on an earlier one.
select
    today.book,
    today.method,
    today.confidence,
    today.horizon_days,
    today.var,
    today.es,
    today.var_low,
    today.var_high,
    today.scenario_date,
    today.note,
    earlier.var as previous_var,
    today.var - earlier.var as change
from (select * from var_results where date = $date) as today
left join (select * from var_results where date = $previous::date) as earlier
    using (book, method, confidence, horizon_days, base_currency)
