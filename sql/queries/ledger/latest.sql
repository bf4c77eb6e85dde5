select ledger.stage, ledger.date, ledger.batch, ledger.status, ledger.fingerprint, ledger.output
from ledger
inner join latest using (batch, date)
where ledger.status != 'withdrawn' and ledger.stage not in ('ingest_rates', 'ingest_positions')
order by ledger.date;
