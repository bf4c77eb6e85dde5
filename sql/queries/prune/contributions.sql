-- Every version of a day's components that was there when the day was pruned.
update stored_var set components = null
where
    components is not null and exists (
        select 1 from stored_prunes
        where
            stored_prunes.kind = 'contributions'
            and stored_prunes.date = stored_var.date
            and stored_prunes.batch > stored_var.batch
    );
