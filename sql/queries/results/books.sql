-- One row a day: its books, whether or not they could be valued.
with books as (
    select date, book from valuations
    union all
    select date, book from book_failures
)

select date, list(book)
from books
where date between $first and $last
group by date;
