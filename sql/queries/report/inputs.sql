-- One row a file behind a date's figures: its snapshots, and the files that gave its latest quotes.
with inputs as (
    select
        'positions' as kind,
        file,
        as_of,
        positions as items,
        sha256
    from snapshots_used
    where date = $date
    union all
    select
        'rates' as kind,
        file,
        max(date) as as_of,
        count(distinct series) as items,
        arg_max(sha256, (date, series)) as sha256
    from quotes
    where date between $date::date - 31 and $date
    group by file
)

select * from inputs
order by kind, file, as_of
