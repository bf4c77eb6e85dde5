-- One row a book that the firm failed with, and one for the days when no method gave a figure.
with failed as (
    select date from book_failures
    where book = 'firm'
),

failures as (
    select date, 'book ' || book || ', and so those above it.' as what, reason
    from book_failures
    where
        date in (select failed.date from failed)
        and not exists (
            select 1 from book_failures as below
            where
                below.date = book_failures.date and below.book != book_failures.book
                and (
                    book_failures.book = 'firm'
                    or starts_with(below.book, book_failures.book || '/')
                )
        )
    union all
    select ledger.date, 'every method.' as what, ledger.detail as reason
    from ledger
    inner join latest using (batch, date)
    where
        ledger.stage = 'compute_var' and ledger.status = 'failed'
        and ledger.date not in (select failed.date from failed)
)

select what, min(date), count(*), arg_min(reason, date)
from failures
where date between $first and $last
group by what
order by what;
