select book, null as reason from valuations where date = $day
union all
select book, reason from book_failures where date = $day;
