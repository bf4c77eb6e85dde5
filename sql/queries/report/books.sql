-- One row a book on one date: its value, and the day's hypothetical P&L.
select
    valuations.book,
    valuations.pv,
    today.pnl
from valuations
left join (select * from pnl where date = $date and kind = 'hypothetical') as today
    using (book, base_currency)
where valuations.date = $date
