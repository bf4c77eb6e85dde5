-- The kind and currency that a source gave each series of these days, the latest last.
select series, kind, currency
from factor_levels
where kind is not null and list_contains($days::date[], date)
group by series, kind, currency
order by max(date);
