-- One row a series whose source gives its kind and currency, as the newest factors have them.
select distinct series, kind, currency
from stored_factors
where
    kind is not null and (batch, date) in (
        select ledger.batch, ledger.date from ledger
        where ledger.stage = 'build_factors' and ledger.status = 'done'
        order by ledger.date desc, ledger.batch desc
        limit 1
    );
