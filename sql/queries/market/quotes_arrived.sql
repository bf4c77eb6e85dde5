-- The days on which a level that was once filled in is now quoted.
select distinct factor_levels.date
from factor_levels
inner join stored_factors using (date, series)
where
    date between $first and $last
    and stored_factors.filled
    and not factor_levels.filled;
