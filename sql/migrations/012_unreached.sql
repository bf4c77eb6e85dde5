-- The row stands for a whole source, whose server could not be asked.
alter table refused_files add column is_unreached boolean default false;
