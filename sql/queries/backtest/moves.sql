-- One row a day and book asked for: its P&L, and the series whose moves lost it the most.
with asked as (
    select
        unnest(
            from_json($days, '[{"date": "DATE", "previous": "DATE", "book": "VARCHAR"}]'),
            recursive := true
        )
),

-- Stored returns are in USD terms, in which the dollar itself never moves.
in_dollars as (
    select
        date,
        series,
        coalesce(log_return, 0) as move
    from factor_levels
    where date in (select asked.date from asked)
    union all by name
    select distinct
        date,
        $dollar::varchar as series,
        0.0::double as move
    from asked
),

moves as (
    select
        own.date,
        own.series,
        own.move - if(list_contains($fx_series, own.series), base.move, 0) as move
    from in_dollars as own
    inner join in_dollars as base on own.date = base.date and base.series = $base_series
),

parts as (
    select
        asked.date,
        asked.book,
        moves.series,
        moves.move,
        exposures.amount * moves.move as pnl
    from asked
    inner join exposures on asked.previous = exposures.date and asked.book = exposures.book
    inner join moves on asked.date = moves.date and exposures.series = moves.series
    where exposures.base_currency = $currency
),

worst as (
    select
        date,
        book,
        sum(pnl) as first_order,
        min_by(struct_pack(series, move, pnl), pnl, $most) as worst
    from parts
    group by date, book
)

select
    asked.date,
    asked.book,
    pnl.pnl as hypothetical,
    worst.worst,
    coalesce(worst.first_order, 0) as first_order
from asked
inner join pnl on asked.date = pnl.date and asked.book = pnl.book and pnl.kind = 'hypothetical'
left join worst on asked.date = worst.date and asked.book = worst.book
