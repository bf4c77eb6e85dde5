-- A limit that a day has kept may be in another currency than its batch's. Null is the batch's.
alter table stored_limit_use add column base_currency varchar;
