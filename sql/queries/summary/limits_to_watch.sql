select book, labels, measure, share, status, note
from limit_use
where date = $day and status in ('warning', 'unknown')
order by share desc nulls first, book asc;
