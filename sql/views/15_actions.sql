-- One row a sign-off, reopening, withdrawal, prune or comment.
create or replace view audit_log as
select
    known_batches.finished_at as recorded_at,
    stored_actions.action,
    stored_actions.date,
    stored_actions.actor,
    stored_actions.detail,
    stored_actions.book
from stored_actions
inner join known_batches on stored_actions.batch = known_batches.batch
order by stored_actions.batch;

-- One row a day that is signed, and has not been reopened since.
create or replace view signed_days as
with newest as (
    select * from stored_actions
    inner join known_batches using (batch)
    where stored_actions.action in ('sign-off', 'reopen')
    qualify row_number() over (partition by stored_actions.date order by batch desc) = 1
)

select
    date,
    batch,
    actor as signed_by,
    finished_at as signed_at
from newest
where action = 'sign-off';

-- As `latest`, but a signed day keeps the factors that it was signed with.
create or replace view shown as
select
    ledger.date,
    max(ledger.batch) as batch
from ledger
left join signed_days on ledger.date = signed_days.date
where
    ledger.stage = 'build_factors' and ledger.fingerprint is not null
    and ledger.batch <= coalesce(signed_days.batch, (select max(k.batch) from known_batches as k))
group by ledger.date;

-- One row a withdrawal that has not been undone.
create or replace view withdrawals as
with known as (
    select
        stored_withdrawals.*,
        known_batches.finished_at as withdrawn_at
    from stored_withdrawals
    inner join known_batches using (batch)
)

select * exclude (undone) from known
where
    not undone and not exists (
        select 1 from known as later
        where
            later.undone and later.batch > known.batch
            and later.kind = known.kind and later.source = known.source
            and later.target is not distinct from known.target
    );

-- One row a date and stage whose inputs had changed when a run last read them. A signed day is
-- never stale.
create or replace view stale_results as
select
    latest.date,
    latest.stage,
    stale_marks.cause
from latest
inner join stale_marks on latest.batch = stale_marks.batch and latest.date = stale_marks.date
where latest.date not in (select signed_days.date from signed_days);
