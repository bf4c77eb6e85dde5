-- One row a day and book: the latest VaR of one method, confidence and horizon.
select
    date,
    book,
    var,
    es
from var_results
where
    date between $first and $last
    and base_currency = $currency
    and method = $method
    and confidence = $confidence
    and horizon_days = $horizon_days
    and (book = $book or starts_with(book, $under::varchar))
