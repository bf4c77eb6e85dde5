"""Terms that look wrong whatever the market."""

from collections.abc import Iterator

import polars as pl

from varflow.conventions.schedules import ADJUSTMENT_DAYS
from varflow.products.issues import Suspicion, doubts_kept, figure, issues_of
from varflow.products.labels import LABELS
from varflow.products.registry import PRODUCTS
from varflow.products.terms.columns import DOUBTS, REMARKS
from varflow.sources.positions.sizes import PRICED_IN_MONEY, on_an_index

ON_RATES = ["swaption", "cap", "floor"]
_PEGGED = ["HKD", "DKK", "AED", "SAR", "QAR", "BHD", "OMR", "BGN"]
_TYPE = pl.col("type")
_SAID = pl.col(DOUBTS).fill_null("")


def term_issues(positions: pl.DataFrame) -> pl.DataFrame:
    """A frame of ISSUES: what the reader doubted, and what the terms themselves show."""
    filled = {column.name for column in positions if column.null_count() < len(column)}
    suspicions = [
        each
        for each in (*_units(), _stubs(), *_shares(positions), *_repeats(positions, filled))
        if filled.intersection(each.holds.meta.root_names()) - {"type", "currency"}
    ]
    suspicions += [
        each._replace(holds=each.holds & (name == _TYPE) & ~_SAID.str.contains(f"{each.kind}\t"))
        for name in positions["type"].unique().sort()
        for each in PRODUCTS[name].doubts
    ]
    return pl.concat([doubts_kept(positions), issues_of(positions, suspicions)])


def taking(column: str) -> pl.Expr:
    return _TYPE.is_in([name for name, product in PRODUCTS.items() if column in product.columns])


def as_fraction(column: str, holds: pl.Expr, unit: str = "percent") -> Suspicion:
    what = "a fraction" if unit == "percent" else "a percentage"
    detail = pl.concat_str(
        pl.lit(f"{column} "),
        figure(pl.col(column)),
        pl.lit(f" looks like {what}, but is read in {unit}. Write "),
        figure(pl.col(column) * 100),
        pl.lit(f", or for the whole file set scale = {{ {column} = 100 }}."),
    )
    return Suspicion("fraction", holds & taking(column) & (pl.col(column) != 0), detail)


def _in_basis_points(column: str, holds: pl.Expr) -> Suspicion:
    return Suspicion(
        "units",
        holds & taking(column),
        pl.concat_str(
            pl.lit(f"{column} "),
            figure(pl.col(column)),
            pl.lit(" looks like basis points, but is read in percent. Correct it, or for the "),
            pl.lit(f"whole file set scale = {{ {column} = 0.01 }}."),
        ),
    )


def volatility_slips() -> Iterator[Suspicion]:
    volatility, is_normal = pl.col("volatility"), pl.col("volatility_type").eq_missing("normal")
    is_pegged = pl.col("currency").is_in(_PEGGED) | pl.col("currency2").is_in(_PEGGED)
    least = (
        pl.when(is_normal)
        .then(pl.when(_TYPE.is_in(ON_RATES)).then(0.03).otherwise(0.0))
        .when(_TYPE.is_in(PRICED_IN_MONEY))
        .then(2.0)
        .when(_TYPE.is_in(["bond", "sensitivity"]))
        .then(0.0)
        .when(_TYPE == "bond_option")
        .then(0.3)
        .when(is_pegged & (_TYPE == "fx_option"))
        .then(0.05)
        .otherwise(0.6)
    )
    yield as_fraction("volatility", volatility < least)
    yield Suspicion(
        "units",
        _TYPE.is_in(ON_RATES) & ~is_normal & volatility.is_between(0.6, 3),
        'Its volatility is very low for a lognormal one. Set `volatility_type` to "normal", or '
        "give it in percent a year.",
    )
    yield _in_basis_points("volatility", is_normal & _TYPE.is_in(ON_RATES) & (volatility > 15))


def _units() -> Iterator[Suspicion]:
    yield from volatility_slips()
    yield as_fraction(
        "price",
        _TYPE.is_in(["bond", "inflation_bond", "frn", "bond_future"])
        & pl.col("price").is_between(0.5, 1.5),
    )
    is_on_index = pl.col("underlying").is_null()
    yield as_fraction("dividend_yield", is_on_index & pl.col("dividend_yield").is_between(0, 0.08))
    for margin in ("margin", "margin2"):
        yield as_fraction(margin, pl.col(margin).abs() < 1, "basis points")
    spread = pl.col("spread")
    yield as_fraction("spread", spread.is_between(0, 5) & (spread % 0.5 != 0), "basis points")
    for rate in ("rate", "rate2", "fixing", "fixing2"):
        yield _in_basis_points(rate, (pl.col(rate) > 100) & (_TYPE != "ndf"))
    yield _in_basis_points("strike", _TYPE.is_in(ON_RATES) & (pl.col("strike") > 100))
    yield Suspicion(
        "units",
        (_TYPE == "rate_future") & ~pl.col("price").is_between(50, 110),
        "A rate future's `price` is 100 less its rate. Correct it, or give the rate as `rate`.",
    )


def _stubs() -> Suspicion:
    start, maturity = pl.col("start"), pl.col("maturity")
    months = 12 * (maturity.dt.year() - start.dt.year()) + maturity.dt.month() - start.dt.month()
    days = maturity.dt.day() - start.dt.day()
    is_stub = (months % (12 / pl.col("frequency").fill_null(2)) == 0) & days.is_between(
        1, ADJUSTMENT_DAYS
    )
    return Suspicion(
        "first_period",
        (pl.col("amortisation") != 0) & is_stub & (start != start.dt.month_end()),
        "Counted back from `maturity`, its first period is a few days, and ends in a repayment. "
        "Write `start` and `maturity` as they are before adjustment.",
    )


def _shares(positions: pl.DataFrame) -> Iterator[Suspicion]:
    by_units = (_TYPE == "equity") & pl.col("notional").is_null() & (pl.col("quantity") != 0)
    if positions.select(by_units.any()).item():
        # One holding of an index that is named may be just that. Several are stocks.
        is_shared = by_units.sum().over("book", "underlying") > 1
        yield Suspicion(
            "index_units",
            by_units & on_an_index(positions) & (pl.col("underlying").is_null() | is_shared),
            "Its `quantity` is counted as units of the index. For shares, give their `price`, "
            "their value as `notional`, or their own series as `underlying`. For the index "
            "itself, name it as `underlying`.",
        )


def _repeats(positions: pl.DataFrame, filled: set[str]) -> Iterator[Suspicion]:
    """Holdings of one size are common, so a plain one is a repeat only under its own id."""
    terms = sorted(filled - {"id", "book", "file", "line", "as_of", LABELS, *REMARKS})
    hashes = positions.select(terms).hash_rows() if terms else pl.Series([], dtype=pl.UInt64)
    if hashes.n_unique() == len(hashes):
        return
    same = pl.lit(hashes)
    is_dated = pl.col("maturity").is_not_null() | pl.col("expiry").is_not_null()
    is_detailed = is_dated & (pl.col("rate").is_not_null() | pl.col("strike").is_not_null())

    def is_second(*keys: str) -> pl.Expr:
        row = pl.struct(same.alias("terms"), *keys)
        return ~row.is_first_distinct()

    is_pair = pl.len().over(same) == 2
    yield Suspicion(
        "repeated_row",
        is_second("book", "id") | (is_detailed & is_pair & (is_second("book") | is_second("id"))),
        pl.format(
            "It repeats the terms of {} ({}, line {}), and both count. Remove one if it is a copy.",
            *(pl.col(name).first().over(same) for name in ("id", "file", "line")),
        ),
    )
