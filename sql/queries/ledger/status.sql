-- One row a stage and run of consecutive business days that are in the same state.
with stages as (
    select unnest(from_json($stages, '[{
        "place": "INTEGER", "name": "VARCHAR", "every_day": "BOOLEAN", "as_good_as": ["VARCHAR"]
    }]'), recursive := true)
),

given as (
    select
        unnest(
            from_json($stale, '[{"batch": "INTEGER", "date": "DATE", "cause": "VARCHAR"}]'),
            recursive := true
        )
),

marks as (
    select batch, date, cause from stale_marks where $use_marks
    union all
    select batch, date, cause from given
),

fresh as (
    select latest.stage, latest.date
    from latest
    inner join ledger using (batch, date)
    left join marks using (batch, date)
    where marks.cause is null and ledger.status != 'withdrawn'
),

newest as (
    select ledger.*
    from ledger
    left join fresh using (stage, date)
    -- An attempt that stored nothing leaves a fresh result as it was. A refused file is found by
    -- reading it again, since by now it may have been put right.
    where fingerprint is not null or (ledger.date is not null and fresh.date is null)
    qualify row_number() over (partition by ledger.stage, ledger.date order by batch desc) = 1
),

business_days as (
    select date, row_number() over (order by date) as place
    from newest
    where stage = 'build_factors' and status != 'withdrawn'
),

marked as (
    select newest.*, marks.cause as changed
    from newest
    left join marks using (batch, date)
    where newest.status != 'withdrawn'
),

shown_by as (
    select
        sources.name as stage,
        marked.date,
        max(marked.batch) as batch,
        min(marked.changed) as changed
    from (select name, unnest(as_good_as) as source from stages) as sources
    inner join marked on sources.source = marked.stage
    group by all
),

states as (
    select
        marked.stage,
        marked.date,
        case
            when signed_days.date is not null and marked.changed is not null
                then 'signed, but changed'
            when signed_days.date is not null then marked.status
            when coalesce(marked.changed, shown.changed) is not null then 'stale'
            when shown.batch > marked.batch then 'superseded'
            else marked.status
        end as status,
        coalesce(marked.changed, shown.changed, marked.detail) as detail,
        stages.place as stage_place,
        if(stages.every_day, business_days.place, null) as place
    from marked
    left join stages on marked.stage = stages.name
    left join shown_by as shown on marked.stage = shown.stage and marked.date = shown.date
    left join signed_days on marked.date = signed_days.date
    left join business_days on marked.date = business_days.date
),

runs as (
    select
        *,
        if(status in ('stale', 'signed, but changed'), detail, null) as cause,
        place - row_number() over (partition by stage, status, cause order by place) as run
    from states
)

select stage, status, min(date), max(date), count(date), coalesce(arg_min(detail, date), '')
from runs
group by stage_place, stage, status, cause, run
order by stage_place, 3;
