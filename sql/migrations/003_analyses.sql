-- What the `analyse` stage stores. The views of the same names say what a row is.

-- One row each time a date is analysed: the batch of the VaR that it explains, and the measure.
create table stored_analyses (
    batch integer not null,
    date date not null,
    var_batch integer not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null
);

create table stored_var_by_risk_class (
    batch integer not null,
    date date not null,
    book varchar not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null,
    risk_class varchar not null,
    standalone double not null
);

create table stored_diversification (
    batch integer not null,
    date date not null,
    book varchar not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null,
    undiversified double not null,
    diversification double not null,
    var double not null
);

create table stored_var_changes (
    batch integer not null,
    date date not null,
    book varchar not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null,
    since date not null,
    var_before double not null,
    positions double not null,
    volatilities double not null,
    correlations double not null,
    var double not null,
    change double not null
);

create table stored_book_contributions (
    batch integer not null,
    date date not null,
    book varchar not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null,
    "rank" integer not null,
    part varchar,
    books integer not null,
    amount double,
    standalone double not null,
    component double not null,
    share double,
    marginal double not null,
    incremental double
);

create table stored_sensitivities (
    batch integer not null,
    date date not null,
    book varchar not null,
    measure varchar not null,
    currency varchar,
    series varchar,
    amount double not null
);

create table stored_best_hedges (
    batch integer not null,
    date date not null,
    book varchar not null,
    method varchar not null,
    confidence double not null,
    horizon_days integer not null,
    hedge varchar not null,
    exposure double not null,
    var_before double not null,
    var_after double not null,
    reduction double
);

create table stored_credit_exposures (
    batch integer not null,
    date date not null,
    book varchar not null,
    counterparty varchar not null,
    netting boolean not null,
    confidence double not null,
    "current" double not null,
    average double not null,
    peak_expected double not null,
    peak double not null,
    peak_date date not null
);

create table stored_credit_profiles (
    batch integer not null,
    date date not null,
    book varchar not null,
    counterparty varchar not null,
    netting boolean not null,
    confidence double not null,
    sampling_date date not null,
    expected double not null,
    maximum double not null
);

create table stored_market_moves (
    batch integer not null,
    date date not null,
    series varchar not null,
    risk_class varchar not null,
    level double,
    move double,
    sigma double,
    is_absolute boolean not null
);

create table stored_top_correlations (
    batch integer not null,
    date date not null,
    book varchar not null,
    series varchar not null,
    series2 varchar not null,
    correlation double not null
);

create table stored_omitted_analyses (
    batch integer not null,
    date date not null,
    book varchar not null,
    analysis varchar not null,
    counterparty varchar,
    cause varchar not null,
    reason varchar not null
);
