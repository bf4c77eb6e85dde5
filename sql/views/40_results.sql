-- One row a date and book.
create or replace view valuations as
select
    stored_valuations.* exclude (batch, exposures),
    latest.base_currency
from stored_valuations
inner join latest using (batch, date);

-- One row a date, book and series. Times the series' return, it is first-order P&L.
create or replace view exposures as
with unnested as (
    select
        date,
        stored_valuations.book,
        unnest(stored_series.series) as series,
        unnest(stored_valuations.exposures) as amount,
        latest.base_currency
    from stored_valuations
    inner join latest using (batch, date)
    inner join stored_series using (batch, date)
)

select * from unnested
where amount != 0;

-- One row a date, book and kind of risk that its VaR leaves out. `estimate` is a one-day 99% loss.
create or replace view risks_not_in_var as
select
    stored_risks_not_in_var.* exclude (batch),
    latest.base_currency
from stored_risks_not_in_var
inner join latest using (batch, date);

-- One row a date and book that has no results.
create or replace view book_failures as
select stored_book_failures.* exclude (batch)
from stored_book_failures
inner join latest using (batch, date);

-- One row a date, book, method, confidence and horizon. A loss is positive.
create or replace view var_results as
select
    stored_var.* exclude (batch, components),
    latest.base_currency
from stored_var
inner join latest using (batch, date);

-- One row a VaR and series. Components add up to the VaR.
create or replace view contributions as
with unnested as (
    select
        date,
        stored_var.book,
        stored_var.method,
        stored_var.confidence,
        stored_var.horizon_days,
        unnest(stored_series.series) as series,
        unnest(stored_var.components) as component,
        latest.base_currency
    from stored_var
    inner join latest using (batch, date)
    inner join stored_series using (batch, date)
)

select * from unnested
where component != 0;

-- One row a date, book and kind, on the previous business day's positions. A loss is negative.
create or replace view pnl as
select
    stored_pnl.* exclude (batch),
    latest.base_currency
from stored_pnl
inner join latest using (batch, date);

-- One row a day tested: its hypothetical P&L against the previous day's one-day VaR.
create or replace view exceedances as
select
    stored_exceedances.* exclude (batch),
    latest.base_currency
from stored_exceedances
inner join latest using (batch, date);

-- One row a date, book and named scenario. A loss is negative.
create or replace view stress_results as
select
    stored_stresses.* exclude (batch),
    latest.base_currency
from stored_stresses
inner join latest using (batch, date);

-- One row a date and limit.
create or replace view limit_use as
select
    stored_limit_use.* exclude (batch, base_currency),
    coalesce(stored_limit_use.base_currency, latest.base_currency) as base_currency
from stored_limit_use
inner join latest using (batch, date);

-- One row a warning that a stage gave for a date. One that was stored with no kind is its own.
create or replace view warnings as
select
    stored_warnings.date,
    latest.stage,
    stored_warnings.message,
    coalesce(stored_warnings.kind, stored_warnings.message) as kind,
    stored_warnings.subject
from stored_warnings
inner join latest using (batch, date);

-- One row a date and positions file that it was valued with.
create or replace view snapshots_used as
select
    stored_snapshots_used.date,
    stored_snapshots_used.source,
    stored_snapshots_used.as_of,
    stored_snapshots.file,
    stored_snapshots.sha256,
    stored_snapshots.positions,
    stored_snapshots.snapshot
from stored_snapshots_used
inner join latest using (batch, date)
inner join stored_snapshots using (snapshot);
