-- One row a day that has been checked: the limits kept with its last check, and its settings.
select
    ledger.date,
    ledger.output,
    batches.settings_hash
from ledger
inner join batches using (batch)
where ledger.stage = 'check_limits' and ledger.fingerprint != ''
qualify row_number() over (partition by ledger.date order by batch desc) = 1
