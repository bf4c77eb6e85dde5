-- Every view shows what was known at the variable `known_at` (UTC), or now if it is not set.
create or replace view known_batches as
select * from batches
where finished_at <= coalesce(getvariable('known_at')::timestamp, timestamp '9999-12-31');

-- One row each time a stage computed a date.
create or replace view stage_runs as
select
    ledger.date,
    ledger.stage,
    ledger.status,
    known_batches.started_at,
    known_batches.finished_at,
    ledger.cause,
    ledger.detail,
    known_batches.varflow_version,
    known_batches.settings_hash,
    ledger.batch
from ledger
inner join known_batches on ledger.batch = known_batches.batch;

-- One row a date and stage: the batch that holds its latest results.
create or replace view latest as
with newest as (
    select
        date,
        stage,
        max(batch) as batch
    from ledger
    where fingerprint is not null and batch <= (select max(k.batch) from known_batches as k)
    group by all
)

select
    newest.date,
    newest.stage,
    newest.batch,
    batches.base_currency
from newest
inner join batches on newest.batch = batches.batch;
