select max(file), arg_max(line, file), id, min(file)
from stored_positions
where snapshot in (select unnest($snapshots))
group by book, id
having count(distinct snapshot) > 1
order by all;
