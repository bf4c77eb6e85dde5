select
    date,
    series,
    value,
    quote,
    basis,
    file as source,
    row_number() over (partition by date, series order by all_quotes.rank, file desc) as rank,
    row_number() over (partition by date, series order by all_quotes.rank, file desc) = 1 as wins
from all_quotes
where date between $first and $last
order by date, series, rank;
