-- One row a file that went out of use together with the last of its source's.
select feed_ranks.feed
from feed_ranks
inner join feeds using (feed)
where feeds.kind = $kind and feeds.source = $source and feeds.rank is null
qualify feed_ranks.batch = max(feed_ranks.batch) over ();
