select
    'dataset',
    dataset,
    null::double,
    'decay ' || decay || ' over ' || window_days || ' returns'
from stored_datasets
inner join latest using (batch, date)
where date = $day
union all
select
    'dataset file',
    'datasets/' || date || '/' || file,
    null,
    'sha256 ' || sha256 || if(
        date in (
            select pruned.date from pruned
            where pruned.kind = 'datasets'
        ),
        '; pruned. To write it again: varflow backfill --from ' || date || ' --to ' || date
        || ' --force build_datasets',
        ''
    )
from dataset_files
where date = $day
order by 1, 2;
