"""Rates, strikes and prices that do not fit a day's market."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from varflow.analysis.position_checks.terms import ON_RATES, as_fraction, taking, volatility_slips
from varflow.conventions.dates import day_number
from varflow.core.arrays import Floats
from varflow.core.coded import Coded
from varflow.core.series import commodity_name, fx_name, index_name, series_key
from varflow.market.market import Market
from varflow.products.issues import Suspicion, figure, issues_of
from varflow.products.terms.rows import Rows
from varflow.sources.positions.sizes import PRICED_IN_MONEY

_TYPE, _LEVEL, _WRITTEN = pl.col("type"), pl.col("level"), pl.col("written")
_RATES = ("rate", "rate2", "fixing", "fixing2", "strike")
_LARGEST_FRACTION = 0.3
# Below this, in percent, a market's own rates look like fractions.
_LOWEST_TELLING_RATE = 0.25
# Coupons that were really issued, in the years when rates were near zero.
_LOW_COUPONS = [0.005, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25]
_LOW_RATE_CURRENCIES = ["JPY", "EUR", "CHF", "SEK", "DKK"]
# How many times its underlying's level, or how small a part of it, a strike may be.
_FARTHEST = {"fx": 2.5, "index": 3.0, "commodity": 8.0, "stock": 25.0}
# A strike may be far from spot. A fixing is only a few days old.
_LEAST_INVERSION, _LEAST_FIXING_INVERSION = 0.2, 0.04


class LevelChecks:
    """The rows that could be at odds with a market are found once, and tried on each day's."""

    def __init__(self, positions: pl.DataFrame) -> None:
        self._small = {
            column: rows
            for column in _RATES
            if positions[column].null_count() < positions.height
            and (rows := positions.filter(_may_be_fraction(column))).height
        }
        named = {
            column: positions.filter(pl.col(f"{column}_series").is_not_null(), taking(column))
            for column in ("spread", "volatility")
        }
        self._named = {column: rows for column, rows in named.items() if rows.height}
        self._struck = _struck(positions)
        self._terms = Rows(self._struck)

    def issues(self, market: Market) -> Iterator[pl.DataFrame]:
        """Frames of ISSUES."""
        for column, rows in self._small.items():
            level = pl.lit(pl.Series(_rates(Rows(rows), column, market)).fill_nan(None))
            is_likelier = (level > _LOWEST_TELLING_RATE) & (100 * pl.col(column).abs() < 4 * level)
            yield issues_of(rows, [as_fraction(column, is_likelier)])
        for column, rows in self._named.items():
            yield _of_another_kind(rows, column, market)
        if "volatility" in self._named:
            yield _of_another_size(self._named["volatility"], market)
        if self._struck.height:
            yield from self._strikes(market)

    def _strikes(self, market: Market) -> Iterator[pl.DataFrame]:
        pairs = self._terms.texts("series", "per")
        written = self._terms.number("written")
        known = [_level(market, series) / _level(market, per) for series, per in pairs.values]
        with np.errstate(all="ignore"):
            levels = np.array(known)[pairs.codes]
            gaps = np.abs(np.log(written / levels))
            is_inverted = self._terms.filled("per") & (gaps > self._terms.number("least_inversion"))
            is_inverted &= np.abs(np.log(written * levels)) < gaps / 4
            is_far = gaps > np.log(self._terms.number("farthest"))
        if not (is_odd := is_inverted | is_far).any():
            return
        rows = self._struck.with_columns(level=levels, is_inverted=is_inverted).filter(is_odd)
        terms = pl.col("term"), figure(_WRITTEN)
        inverted = pl.format(
            "{} {} looks upside down: it is in {} for one {}, which is at {}. Write {}.",
            *(*terms, "currency2", "currency", figure(_LEVEL), figure(1 / _WRITTEN)),
        )
        remedy = (
            pl.when(pl.col("per").is_not_null())
            .then(pl.lit("Check the currencies and their amounts."))
            .otherwise(pl.lit("Check its units, or name the right series as `underlying`."))
        )
        name = pl.concat_str("currency", "currency2", separator="/")
        far = pl.format(
            "{} {} is far from {}, which is at {}. {}",
            *(*terms, pl.when(pl.col("per").is_null()).then("series").otherwise(name)),
            *(figure(_LEVEL), remedy),
        )
        yield issues_of(
            rows,
            [
                Suspicion("inverted_strike", pl.col("is_inverted"), inverted),
                Suspicion("far_from_market", ~pl.col("is_inverted"), far),
            ],
        )


def _of_another_kind(rows: pl.DataFrame, column: str, market: Market) -> pl.DataFrame:
    """A series that was never declared counts as an equity's, which only a CDS's may not be."""
    name = pl.col(f"{column}_series")
    keys = (
        market.key(each) for each in rows.select(name.unique()).to_series() if each in market.column
    )
    # A RiskMetrics file does not give a spread's kind, but does say that its returns are absolute.
    kinds = {
        k.name: k.risk_class for k in keys if (k.risk_class, k.returns) != ("equity", "absolute")
    }
    kind = name.replace_strict(kinds, default=column, return_dtype=pl.String)
    is_other = (kind != column) & ((kind != "equity") | (_TYPE == "cds"))
    remedy = f'Name another, or give it kind = "{column}" under [series].'
    detail = pl.format(f"Its `{column}` is {{}}, a series of the kind {{}}. {remedy}", name, kind)
    return issues_of(rows, [Suspicion("units", is_other, detail)])


def _of_another_size(rows: pl.DataFrame, market: Market) -> pl.DataFrame:
    """A series, or a surface's first point, whose level would be doubted as a number."""
    firsts = {name: points[0].series for name, points in market.surfaces.items()}
    levels = {
        name: _level(market, firsts.get(name, name)) for name in rows["volatility_series"].unique()
    }
    level = (
        pl.col("volatility_series").replace_strict(levels, return_dtype=pl.Float64).fill_nan(None)
    )
    detail = pl.format(
        "Its volatility {} is at {}, which is unlikely. Check its units and `volatility_type`.",
        "volatility_series",
        figure(pl.col("volatility")),
    )
    is_odd = pl.any_horizontal(each.holds for each in volatility_slips())
    return issues_of(rows.with_columns(volatility=level), [Suspicion("units", is_odd, detail)])


def _may_be_fraction(column: str) -> pl.Expr:
    size = pl.col(column).abs()
    is_rate = _TYPE.is_in(ON_RATES) if column == "strike" else taking(column) & (_TYPE != "ndf")
    is_in_percent = (size.filter(is_rate).max() > _LARGEST_FRACTION).over("file")
    is_low_rate = pl.col("currency").is_in(_LOW_RATE_CURRENCIES)
    is_coupon = size.is_in([0.125, 0.25]) | (
        is_in_percent & is_low_rate & (size.is_in(_LOW_COUPONS) | (size > 0.1))
    )
    # Many real coupons are as small as fractions.
    is_coupon |= _TYPE == "inflation_bond"
    return is_rate & size.is_between(0, _LARGEST_FRACTION, "none") & ~is_coupon


def _rates(rows: Rows, column: str, market: Market) -> Floats:
    """The market's rate for each row's term, in percent. A fixing is for the shortest."""
    today = day_number(market.date)
    years = (rows.days(today, "maturity", "expiry", "start") - today) / 365
    currencies = rows.text("currency2" if column.endswith("2") else "currency")
    rates = np.full(len(rows), np.nan)
    for code, currency in enumerate(currencies.values):
        if curve := market.curve(currency, "swap") or market.curve(currency, "gov"):
            these = currencies.codes == code
            rates[these] = 100 * curve.rate(years[these] * (not column.startswith("fixing")))
    return rates


def _level(market: Market, name: str | None) -> float:
    if name is None or name == fx_name(market.base):
        return 1.0
    return float(market.levels[market.column[name]]) if name in market.column else np.nan


def _struck(positions: pl.DataFrame) -> pl.DataFrame:
    """The rows with a figure, ``written``, that should be near ``series`` over ``per``."""
    is_fx = _TYPE.is_in(["fx_forward", "ndf", "fx_option", "currency_swap"])
    by_amounts = is_fx & (pl.col("notional2") != 0) & (pl.col("notional") != 0)
    is_option = taking("option")
    # An equity's price is its own, unless a series is what values it.
    has_price = ~is_option & ((_TYPE != "equity") | pl.col("notional").is_null())
    by_price = ~is_fx & has_price & taking("price") & pl.col("price").is_not_null()
    implied = pl.when(by_amounts).then(-pl.col("notional2") / pl.col("notional"))
    written = implied.when(by_price).then("price").when(taking("strike")).then("strike")
    ratio = pl.when(by_amounts).then(pl.lit("notional2 over notional,"))
    term = ratio.when(by_price).then(pl.lit("price")).otherwise(pl.lit("strike"))
    rows = positions.with_columns(written=written, term=term, least_inversion=_LEAST_INVERSION)
    fixings = rows.filter(_TYPE == "ndf").with_columns(
        written="fixing", term=pl.lit("fixing"), least_inversion=_LEAST_FIXING_INVERSION
    )
    rows = pl.concat([rows.filter(is_fx | _TYPE.is_in(PRICED_IN_MONEY)), fixings]).filter(
        _WRITTEN > 0
    )
    named = Rows(rows.with_columns(own=pl.coalesce("beta_series", "underlying")))
    keys: Coded = named.texts("type", "own", "currency", "currency2")
    found = [_underlying(*key) for key in keys.values] if rows.height else []
    schema = {"series": pl.String, "per": pl.String, "farthest": pl.Float64}
    return rows.hstack(pl.DataFrame(found, schema, orient="row")[keys.codes])


def _underlying(
    kind: str, name: str | None, currency: str, other: str | None
) -> tuple[str, str | None, float]:
    if kind not in PRICED_IN_MONEY:
        return fx_name(currency), fx_name(other or currency), _FARTHEST["fx"]
    if name and kind.startswith("commodity"):
        spot = commodity_name(name) if series_key(name).asset == name else name
        return spot, None, _FARTHEST["commodity"]
    is_stock = name and not series_key(name).is_standard
    return name or index_name(currency), None, _FARTHEST["stock" if is_stock else "index"]
