-- The first day with stale results on which a level that was once filled in is now quoted.
select min(factor_levels.date)
from factor_levels
inner join stored_factors using (date, series)
where
    date between $first and $last
    and stored_factors.filled
    and not factor_levels.filled
    and exists (
        select 1 from stale_results
        where
            stale_results.date between factor_levels.date and $last
            and stale_results.cause like '%market data%'
    );
