-- One row a business day, with the digest of its factors.
select ledger.date, ledger.output
from ledger
inner join latest using (batch, date)
where ledger.stage = 'build_factors' and ledger.status = 'done'
order by ledger.date;
