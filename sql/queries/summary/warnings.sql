-- One row a warning on the last day that its kind was given of its subject, latest first.
with spans as (
    select
        message,
        date,
        count(distinct date) over (partition by kind, subject) as days_given,
        max(date) over (partition by kind, subject) as last_given
    from warnings
    where date between $first and $last
)

select distinct message, days_given, last_given
from spans
where date = last_given
order by last_given desc, message asc;
