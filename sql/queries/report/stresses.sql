-- One row a book and named scenario on one date.
select
    book,
    scenario,
    pnl,
    note
from stress_results
where date = $date
order by scenario, book
