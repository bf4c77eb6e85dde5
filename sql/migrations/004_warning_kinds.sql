-- What a warning is of, and about. Earlier rows have neither.
alter table stored_warnings add column kind varchar;
alter table stored_warnings add column subject varchar;
