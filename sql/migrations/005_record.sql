-- When a delivery was first seen, and the day after which positions dated by a run begin to hold.
alter table snapshot_log add column seen_at timestamp;
alter table snapshot_log add column waits_after date;

-- The snapshots whose trades were left out of this one, because they hold them too.
alter table stored_snapshots_used add column without varchar[];

-- One row each time a source's `name` is first seen: the key under which its past is stored.
create table source_names (
    batch integer not null,
    kind varchar not null,
    name varchar not null,
    source varchar not null
);

-- One row each time someone signs, reopens, withdraws, prunes or comments.
create table stored_actions (
    batch integer not null,
    action varchar not null,
    date date,
    book varchar,
    actor varchar not null,
    detail varchar
);

-- One row each time inputs are taken out of use, or (`undone`) put back. `target` is a file's name
-- or a feed's key, and null for a source that has left the settings. A null date is no bound.
create table stored_withdrawals (
    batch integer not null,
    kind varchar not null,
    source varchar not null,
    target varchar,
    is_feed boolean not null,
    first_date date,
    last_date date,
    undone boolean not null
);

-- One row for each thing that makes a day provisional. Any stage may give one.
create table stored_doubts (
    batch integer not null,
    date date not null,
    kind varchar not null,
    reason varchar not null
);

-- A signed day's quotes, which later corrections leave as they were.
create table signed_quotes (
    batch integer not null,
    date date not null,
    series varchar not null,
    value double,
    quote varchar,
    basis varchar,
    file varchar not null,
    sha256 varchar not null
);

-- The tables below hold working state, not results.

-- One row a file that is there and cannot be used. `as_of` is the date in its name, and `since` the
-- latest business day when it was first refused. A `is_copy` file adds nothing to one that is used.
create table refused_files (
    kind varchar not null,
    source varchar not null,
    file varchar not null,
    as_of date,
    since date,
    is_copy boolean not null
);

-- One row a snapshot less some others: the trades left, and the day when the last of them ends.
create table leftovers (key varchar not null, trades bigint not null, last_day date);
