-- One row each time a day's factors changed: their digest before and after, and the series.
with versions as (
    select
        batch,
        date,
        output,
        lag(output) over (partition by date order by batch) as previous
    from ledger
    where stage = 'build_factors' and status = 'done'
)

select
    batch,
    date,
    versions.previous,
    versions.output,
    array_to_string(factor_revisions.series, chr(9)) as series
from versions
left join factor_revisions using (batch, date)
where versions.previous != versions.output;
