-- One row a stage and date that has results. Ingestion, which has no fingerprints, is left out.
select
    ledger.stage,
    ledger.date,
    ledger.batch,
    ledger.status,
    ledger.fingerprint,
    ledger.output,
    ledger.detail,
    batches.settings_hash
from ledger
inner join latest using (batch, date)
inner join batches using (batch)
where ledger.fingerprint != ''
order by ledger.date;
