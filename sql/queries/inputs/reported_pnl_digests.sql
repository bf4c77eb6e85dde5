select date, left(md5(string_agg(book || '=' || pnl, ';' order by book)), 16)
from reported_pnl
group by date;
