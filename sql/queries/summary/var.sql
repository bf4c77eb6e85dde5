select date, book, method, confidence, horizon_days, var, es
from var_results
where date = $day
order by confidence, horizon_days;
