select exposures.series, exposures.amount
from exposures
where date = $day and book = $book
order by abs(amount) desc, series asc;
