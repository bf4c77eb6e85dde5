select source, as_of, snapshot, feed, file, sha256, options, positions, books, digest, days_needed
from snapshots
order by source, as_of, file;
