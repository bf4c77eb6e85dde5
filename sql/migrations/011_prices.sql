-- What a series' source says that it is, and the currency that it is priced in; else null.
alter table stored_factors add column kind varchar;
alter table stored_factors add column currency varchar;
