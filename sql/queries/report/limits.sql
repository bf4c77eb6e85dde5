-- One row a limit on one date, those in most trouble first.
select * exclude (date) from limit_use
where date = $date
order by
    list_position(['breach', 'unknown', 'warning', 'ok'], status),
    share desc,
    book,
    measure,
    "limit"
