-- One row a date and book whose loss passed its VaR, and the first batch that found it so.
with tested as (
    select
        date,
        min(batch) as first_batch
    from stored_exceedances
    where method = $method and confidence = $confidence
    group by date
),

found as (
    select
        date,
        book,
        method,
        confidence,
        exceeded,
        min(batch) as found_in
    from stored_exceedances
    where exceeded and method = $method and confidence = $confidence
    group by all
)

select
    exceedances.*,
    found.found_in,
    found.found_in > tested.first_batch as is_late
from exceedances
inner join found using (date, book, method, confidence, exceeded)
inner join tested using (date)
order by exceedances.date asc, exceedances.pnl asc, exceedances.book asc;
