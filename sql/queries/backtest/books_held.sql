-- One row a day that was valued, and book that held positions then, with or without figures.
with held as (
    select
        date,
        book
    from valuations
    union all
    select
        date,
        book
    from book_failures
)

select
    date,
    book,
    1 as is_held
from held
where date <= $last and (book in ('firm', $book) or starts_with(book, $under::varchar))
