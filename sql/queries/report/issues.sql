-- One row a doubted position of a day. The kinds take turns, so that a short list shows each.
select kind, book, id, detail
from position_issues
where date = $date
order by row_number() over (partition by kind order by file, line, detail), kind;
