-- One row a day and book with one kind of P&L.
select
    date,
    book,
    pnl
from pnl
where
    date between $first and $last
    and base_currency = $currency
    and kind = $kind
    and (book = $book or starts_with(book, $under::varchar))
