-- One row a date: a digest of all its quotes with their precedence, and their number.
select
    date,
    sum(md5_number_lower(concat_ws(' ', series, value, quote, basis, rank, file)))::varchar,
    count(*)
from all_quotes
group by date
order by date;
