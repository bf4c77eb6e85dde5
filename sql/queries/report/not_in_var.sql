-- One row a book and kind of risk that the day's VaR leaves out.
select book, kind, trades, exposure, estimate, largest, detail
from risks_not_in_var
where date = $date
order by book asc, estimate desc nulls first, kind asc;
