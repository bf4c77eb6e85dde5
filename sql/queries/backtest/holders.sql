-- One row a day, book and one of these series that it is exposed to.
select date, book, series
from exposures
where date in (select unnest($days)) and series in (select unnest($series));
