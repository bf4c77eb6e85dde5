-- One row a value in use of one source in a period.
select values_in_use.* exclude (batch), feeds.file
from values_in_use
inner join feeds using (feed)
where
    feeds.kind = $kind and feeds.source = $source and feeds.rank is not null
    and values_in_use.date between $first and $last;
