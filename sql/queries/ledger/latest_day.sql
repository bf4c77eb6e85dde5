select coalesce(max(ledger.date) filter (where ledger.stage = 'compute_var'), max(ledger.date))
from ledger
inner join latest using (batch, date)
where ledger.stage in ('compute_var', 'build_factors') and ledger.status != 'withdrawn';
