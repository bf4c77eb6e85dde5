-- The days on which a level that was once filled in is now quoted, and those that became business
-- days after a later one did.
with born as (
    select date, min(batch) as batch from ledger
    where stage = 'build_factors' and status = 'done' and date between $first and $last
    group by date
)

select factor_levels.date
from factor_levels
inner join stored_factors using (date, series)
where
    date between $first and $last
    and stored_factors.filled
    and not factor_levels.filled
union
select born.date from born
where exists (
    select 1 from born as later
    where later.date > born.date and later.batch < born.batch
);
