-- The days on which some book is exposed to each of these series.
select distinct date, series
from exposures
where date between $first and $last and list_contains($series, series);
