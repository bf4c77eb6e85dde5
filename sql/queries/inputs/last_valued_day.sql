-- One row: the latest date, up to $last, that a run has valued or failed to value.
select max(date) from ledger
where stage = 'map_cash_flows' and date <= $last;
