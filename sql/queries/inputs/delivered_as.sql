-- One row a version of a positions file that has rows, with the names under which it was read.
select
    sha256,
    list(distinct file) as files
from stored_snapshots
where positions > 0
group by sha256
