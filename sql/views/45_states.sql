-- One row a reason why a day is not complete. A signed day keeps those that it was signed with.
create or replace view day_reasons as
with valuing as (
    select ledger.*
    from ledger
    inner join known_batches using (batch)
    where ledger.stage in ('map_cash_flows', 'compute_var')
    qualify row_number() over (partition by ledger.stage, ledger.date order by batch desc) = 1
),

with_var as (
    select distinct date from var_results
    where book = 'firm'
),

-- A run that was stopped between reading inputs and marking what they make stale.
unchecked as (
    select min(coalesce(ledger.date, date '0001-01-01')) as first_date
    from ledger
    where
        ledger.stage in ('ingest_rates', 'ingest_positions') and ledger.fingerprint is not null
        and ledger.batch > (
            select notes.value::integer from notes
            where notes.name = 'marked_batch'
        )
),

unsigned as (
    select
        date,
        'failed' as kind,
        coalesce(
            arg_min(detail, batch) filter (where status = 'failed'), 'Its VaR is not computed.'
        ) as reason
    from valuing
    where status != 'withdrawn' and date not in (select with_var.date from with_var)
    group by date
    union all
    select
        date,
        stored_doubts.kind,
        stored_doubts.reason
    from stored_doubts
    inner join latest using (batch, date)
    union all
    select
        date,
        'stale' as kind,
        'Its figures are out of date (' || arg_max(cause, stage = 'compute_var')
        || '). To restate them: varflow backfill --from ' || date || ' --to ' || date as reason
    from stale_results
    where
        stage in ('map_cash_flows', 'check_inputs', 'check_positions', 'compute_var', 'backtest')
        and getvariable('known_at') is null
    group by date
    union all
    select
        with_var.date,
        'stale' as kind,
        'New inputs are not yet checked against it. Finish that with: varflow run' as reason
    from with_var
    inner join unchecked on with_var.date >= unchecked.first_date
    where getvariable('known_at') is null
)

select * from unsigned
where date not in (select signed_days.date from signed_days)
union all
select
    date,
    stored_doubts.kind,
    stored_doubts.reason
from stored_doubts
inner join signed_days using (batch, date);

-- One row a day that was run: complete, provisional or failed, with a reason on each line.
create or replace view day_status as
with days as (
    select distinct date from var_results
    where book = 'firm'
),

reasons as (
    select
        date,
        bool_or(kind = 'failed') as failed,
        string_agg(reason, chr(10) order by kind != 'failed', kind, reason) as reasons
    from day_reasons
    group by date
)

select
    date,
    case
        when reasons.failed then 'failed'
        when reasons.reasons is not null then 'provisional'
        else 'complete'
    end as state,
    coalesce(reasons.reasons, '') as reasons,
    signed_days.signed_by,
    signed_days.signed_at
from days
full join reasons using (date)
left join signed_days using (date)
where days.date is not null or reasons.failed
order by date;
