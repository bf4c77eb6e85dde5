-- One row a business day and series. Yields are continuous zero rates in percent; FX is in USD.
create or replace view factor_levels as
select stored_factors.* exclude (batch)
from stored_factors
inner join shown using (batch, date)
where stored_factors.level is not null;

-- One row a flag raised on a quote. Nothing flagged is altered.
create or replace view data_issues as
select stored_data_issues.* exclude (batch)
from stored_data_issues
inner join shown using (batch, date)
union all
select stored_data_issues.* exclude (batch)
from stored_data_issues
inner join latest using (batch, date)
where latest.stage = 'check_inputs';

-- One row a date, dataset and series: one standard deviation, as a fraction, in USD terms.
create or replace view volatilities as
select stored_volatilities.* exclude (batch)
from stored_volatilities
inner join latest using (batch, date);

-- One row a published file.
create or replace view dataset_files as
select stored_dataset_files.* exclude (batch)
from stored_dataset_files
inner join latest using (batch, date);
