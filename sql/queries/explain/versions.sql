select method, confidence, horizon_days, version, var, base_currency, computed_at, cause
from var_versions
where date = $day and book = $book
order by method, confidence, horizon_days, version;
