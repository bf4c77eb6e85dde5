-- One row a book that has no results on a date.
select
    book,
    reason
from book_failures
where date = $date
order by book
