-- One row a position of one snapshot that another holds too.
select copied.line, copied.id
from stored_positions as copied
inner join stored_positions as other
    on lower(copied.book) = lower(other.book) and copied.id = other.id
where copied.snapshot = $copy and other.snapshot = $other
order by copied.line;
