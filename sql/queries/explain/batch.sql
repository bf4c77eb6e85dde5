select
    batches.finished_at,
    batches.varflow_version,
    batches.base_currency,
    batches.settings_hash,
    stored_settings.settings,
    stale_results.cause
from latest
inner join batches using (batch)
inner join ledger using (batch, date)
inner join stored_settings using (settings_hash)
left join stale_results on latest.date = stale_results.date and latest.stage = stale_results.stage
where latest.date = $day and latest.stage = 'compute_var' and ledger.status != 'withdrawn';
