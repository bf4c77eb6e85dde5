-- One row a day and kind (datasets, reports or contributions) that a prune let go.
create table stored_prunes (batch integer not null, kind varchar not null, date date not null);

-- One row a file of components that a prune removed from the journal.
create table pruned_journal_files (batch integer not null, file varchar not null);

-- One row a report of a signed day, as written with its signature. The archive has its bytes.
create table signed_files (
    batch integer not null,
    date date not null,
    file varchar not null,
    sha256 varchar not null
);
