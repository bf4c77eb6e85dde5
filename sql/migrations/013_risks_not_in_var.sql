-- One row a date, book and kind of risk that its VaR leaves out.
create table stored_risks_not_in_var (
    batch integer not null,
    date date not null,
    book varchar not null,
    kind varchar not null,
    trades bigint not null,
    exposure double,
    estimate double,
    largest varchar,
    detail varchar not null
);
