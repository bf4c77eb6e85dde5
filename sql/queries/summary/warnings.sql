-- One row a kind of warning, latest first. Those that differ only in their numbers are one kind.
select arg_max(message, date), count(distinct date), max(date)
from warnings
where date between $first and $last
group by regexp_replace(message, '[0-9][0-9,.-]*', '', 'g'), if(date = $last, message, null)
qualify
    max(date) = max(max(date)) over (
        partition by regexp_replace(any_value(message), '[0-9][0-9,.-]*', '', 'g')
    )
order by 3 desc, 1 asc;
