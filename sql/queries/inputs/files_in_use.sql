-- One row a file of rates or P&L that is in use.
select source, file
from feeds
where kind = $kind and rank is not null
order by file;
