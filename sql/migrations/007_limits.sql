-- A limit that a day has kept may be in another currency than its batch's. Null is the batch's.
alter table stored_limit_use add column base_currency varchar;
-- Its `where`, as text.
alter table stored_limit_use add column labels varchar;

-- What a book's figures leave out, because it cannot be valued.
alter table stored_valuations add column note varchar;
alter table stored_pnl add column note varchar;
