-- The kinds and currencies that sources give each series, with the one that wins last.
select series, quote, basis
from all_quotes
where list_contains($kinds, quote)
group by series, quote, basis
order by min(rank) desc, max(date) asc, quote asc, basis asc;
