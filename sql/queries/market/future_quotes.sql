-- One row a file with quotes dated after today.
select file, min(series), count(*), max(date)
from all_quotes
where date > $today
group by file
order by file;
