-- One row a file in use and a content that it has had.
select distinct feeds.source, feeds.feed, stored_files.sha256
from feeds
inner join stored_files using (feed)
where feeds.kind = $kind and feeds.rank is not null;
