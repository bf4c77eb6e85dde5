-- One row a method and confidence that was tested in a period, with the books that it covers.
select
    method,
    confidence,
    list(distinct book) as books
from exceedances
where date between $first and $last and base_currency = $currency
group by method, confidence
