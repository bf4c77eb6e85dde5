-- One row a day and book: the first VaR of one method, confidence and horizon that was reported in
-- a currency.
select
    stored_var.date,
    stored_var.book,
    arg_min(stored_var.var, stored_var.batch) as var,
    arg_min_null(stored_var.es, stored_var.batch) as es
from stored_var
inner join known_batches on stored_var.batch = known_batches.batch
where
    stored_var.date between $first and $last
    and known_batches.base_currency = $currency
    and stored_var.method = $method
    and stored_var.confidence = $confidence
    and stored_var.horizon_days = $horizon_days
    and (stored_var.book = $book or starts_with(stored_var.book, $under::varchar))
group by stored_var.date, stored_var.book
