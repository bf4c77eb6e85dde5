-- One row a day and kind that was pruned, and has not been computed again since.
create or replace view pruned as
with newest as (
    select
        stored_prunes.kind,
        stored_prunes.date,
        max(batches.batch) as batch,
        max(batches.finished_at) as pruned_at
    from stored_prunes
    inner join batches on stored_prunes.batch = batches.batch
    group by all
)

select
    newest.date,
    newest.kind,
    newest.pruned_at
from newest
left join latest
    on
        newest.date = latest.date
        and latest.stage = case newest.kind
            when 'datasets' then 'build_datasets'
            when 'reports' then 'report'
            else 'compute_var'
        end
where newest.batch > coalesce(latest.batch, 0);

-- One row a report of a signed day.
create or replace view signed_reports as
select signed_files.* exclude (batch)
from signed_files
inner join signed_days on signed_files.date = signed_days.date
where signed_files.batch > signed_days.batch;
