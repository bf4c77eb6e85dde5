-- One row a warning that was given on the way to a date's VaR.
select message
from warnings
where date = $date and stage in ('build_factors', 'build_datasets', 'map_cash_flows', 'compute_var')
