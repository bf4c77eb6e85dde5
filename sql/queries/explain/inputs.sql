-- One row a version of a file that gave positions for the day, or a quote in its window.
select
    'positions file',
    file,
    null::double,
    'sha256 ' || sha256 || ', ' || positions || ' positions, '
    || coalesce('as of ' || as_of, 'undated')
from snapshots_used
where date = $day
union all
select
    'rates file',
    file,
    null,
    'sha256 ' || sha256 || ', ' || count(*) || ' quotes, ' || min(date) || ' to ' || max(date)
from quotes
where date between $first and $day
group by file, sha256
order by 1, 2, 4;
