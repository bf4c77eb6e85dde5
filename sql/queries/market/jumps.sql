-- One row a flag of these kinds, with its series' return on that day.
select
    data_issues.date,
    data_issues.series,
    data_issues.kind,
    data_issues.detail,
    factor_levels.log_return
from data_issues
inner join factor_levels using (date, series)
where list_contains($kinds, data_issues.kind) and factor_levels.log_return is not null
order by data_issues.date, data_issues.series;
