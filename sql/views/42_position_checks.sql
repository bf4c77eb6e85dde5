-- One row a date, position and thing that is doubted in it, less the kinds that are ignored.
create or replace view position_issues as
select stored_position_issues.* exclude (batch)
from stored_position_issues
inner join latest using (batch, date);

-- One row a position with a `market_value`, on its snapshot's own date. `gap` is `pv` less that.
create or replace view reconciliation as
select
    stored_reconciliation.* exclude (batch),
    latest.base_currency
from stored_reconciliation
inner join latest using (batch, date);
