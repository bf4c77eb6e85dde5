select ledger.date
from ledger
inner join latest using (batch, date)
where ledger.stage = 'build_factors' and ledger.status = 'done'
order by ledger.date;
