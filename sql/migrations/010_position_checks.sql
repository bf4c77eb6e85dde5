-- A digest of what no risk figure depends on: the firm's own values, and what the reader doubted.
alter table stored_snapshots add column remarks varchar;
-- The latest rules for reading positions by which its file is known to give these rows.
alter table stored_snapshots add column rules integer;

-- One row a date, position and thing that is doubted in it.
create table stored_position_issues (
    batch integer not null,
    date date not null,
    book varchar not null,
    id varchar not null,
    kind varchar not null,
    detail varchar not null,
    file varchar,
    line bigint
);

-- One row a position with a `market_value`, on its snapshot's own date.
create table stored_reconciliation (
    batch integer not null,
    date date not null,
    book varchar not null,
    id varchar not null,
    market_value double not null,
    pv double not null,
    gap double not null,
    basis varchar not null
);
