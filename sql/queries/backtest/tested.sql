-- One row a day and book that one method was tested on, at one confidence.
select
    date,
    book,
    var,
    es,
    pnl
from exceedances
where
    date between $first and $last
    and base_currency = $currency
    and method = $method
    and confidence = $confidence
    and (book = $book or starts_with(book, $under::varchar))
