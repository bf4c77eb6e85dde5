-- The row stands for a whole source, whose server could not be asked.
alter table refused_files add column is_unreached boolean default false;

-- Most of its trades are in another file, which therefore stands in for it.
alter table refused_files add column is_resent boolean default false;
