-- One row a book, method, confidence and horizon, on one date.
select
    date,
    book,
    method,
    confidence,
    horizon_days::bigint as horizon_days,
    var,
    es,
    var_low,
    var_high,
    scenario_date,
    note,
    base_currency
from var_results
where date = $date
