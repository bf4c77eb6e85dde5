-- One row a report that was ever signed, and whether its day has been reopened since.
select
    signed_files.file,
    signed_files.sha256,
    max(batches.finished_at) as signed_at,
    signed_files.batch < coalesce(any_value(signed_days.batch), 2147483647) as is_reopened
from signed_files
inner join stored_actions
    on signed_files.date = stored_actions.date and signed_files.batch > stored_actions.batch
inner join batches on stored_actions.batch = batches.batch
left join signed_days on signed_files.date = signed_days.date
where stored_actions.action = 'sign-off'
group by signed_files.batch, signed_files.file, signed_files.sha256
order by signed_files.file;
