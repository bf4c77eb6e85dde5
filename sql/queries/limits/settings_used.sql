-- One row a set of settings that positions have been valued with, the latest first.
select
    stored_settings.settings,
    batches.base_currency
from batches
inner join stored_settings using (settings_hash)
where
    batches.stage in ('map_cash_flows', 'compute_pnl', 'check_limits')
    and batches.batch in (
        select ledger.batch from ledger
        where ledger.fingerprint != ''
    )
group by all
order by max(batches.batch) desc
