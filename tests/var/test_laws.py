"""What must hold for every product under every method. A product is here by being registered."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from products.every_type import ROWS
from products.random_trades import random_trades, scaled
from products.setups import CURVES, DECLARED, LEVELS, SMILE, TODAY, positions_of
from var.worlds import history_of

from varflow.analysis.not_in_var.listing import risks_not_in_var
from varflow.core.series import series_key
from varflow.mapping.exposures import exact_exposures
from varflow.market.returns import ReturnScale
from varflow.pricing.trades import Trades
from varflow.products.registry import PRODUCTS
from varflow.products.schema import COLUMNS
from varflow.settings.project import Settings
from varflow.settings.var import METHODS
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

SERIES = {
    name: {"kind": key.risk_class, "currency": key.currency, "returns": key.returns}
    for name, key in DECLARED.items()
    if not key.named
}
MARKET = {"series": SERIES, "curves": CURVES, "surfaces": {"SPX": {"points": SMILE}}}
VARIANTS = {
    "greeks": {"method": "monte_carlo", "valuation": "delta_gamma_theta", "scenarios": 512},
    "steady": {"method": "filtered", "steady": True},
}
EVERY_METHOD = {
    "methods": [*METHODS, *VARIANTS],
    "variants": VARIANTS,
    "monte_carlo": {"scenarios": 512},
    "confidence": [0.99],
    "horizon_days": [1, 10],
}


@cache
def history():
    """A common shock to each kind of series and one of its own, more violent of late."""
    random, days = np.random.default_rng(5), 520
    common, returns = {}, {}
    for name, level in LEVELS.items():
        key = series_key(name, DECLARED)
        shared = common.setdefault((key.risk_class, key.currency), random.standard_normal(days))
        size = key.years * 6e-4 if key.years else 0.01 * (level if key.returns == "absolute" else 1)
        shocks = 0.9 * shared + 0.4 * random.standard_normal(days)
        returns[name] = size * shocks * np.linspace(0.7, 1.5, days)
    return history_of(returns, LEVELS, Settings(**MARKET), TODAY)


def day_of(books, **var):
    rows = [{"book": book, **row} for book, own in books.items() for row in own]
    settings = Settings(**MARKET, var=EVERY_METHOD | var)
    day = RiskDay.from_history(Trades(positions_of(*rows)), history(), settings)
    assert day.failures == {}
    return day


def figures_of(books, **var):
    """By book: VaR and expected shortfall, by every method at each horizon."""
    day = day_of(books, **var)
    figures = compute_var(day, contributions=False)
    assert figures.refused == {}
    by_book = figures.results.select("var", "es").to_numpy().reshape(len(day.books), -1)
    return dict(zip(day.books, by_book, strict=True))


def trades_of(name):
    return [*random_trades(name), *(row for row in ROWS.values() if row["type"] == name)]


@pytest.mark.parametrize("name", PRODUCTS)
def test_opposites_cancel_size_scales_and_splitting_or_renaming_changes_nothing(name):
    books = {}
    for number, row in enumerate(trades_of(name)):
        books |= {
            f"plain/{number}": [row],
            f"flat/{number}": [row, scaled(row, -0.3), scaled(row, -0.7)],
            f"twice/{number}": [scaled(row, 2)],
            f"split/{number}": [scaled(row, share) for share in (0.15, 1.25, -0.4)],
            f"Zé/other name/{number}": [row],
        }
    figures = figures_of(books)
    assert figures["plain"].all()
    for plain in (book for book in figures if book.startswith("plain")):
        own, noise = figures[plain], 1e-7 * np.abs(figures[plain]).max() + 1e-6

        def twin(top, plain=plain):
            return figures[plain.replace("plain", top)]

        # A lattice's rounding depends on a bond's place in the batch, and gamma magnifies it.
        assert np.abs(twin("flat")).max() <= 1e-2 * noise * (name == "bond"), plain
        np.testing.assert_allclose(twin("twice"), 2 * own, atol=2 * noise, err_msg=plain)
        np.testing.assert_allclose(twin("split"), own, atol=noise, err_msg=plain)
        np.testing.assert_allclose(twin("Zé/other name"), own, atol=noise, err_msg=plain)


def parities(random):
    """A call less a put, and the trades without options that it should equal."""
    volatility = {"volatility": str(random.choice(["SPX.VOL", "25"]))}
    volatility = {"volatility": 25.0} if volatility["volatility"] == "25" else volatility
    expiry, moneyness = str(random.choice(["3W", "6M", "2Y"])), random.uniform(0.9, 1.1)

    def pair(**row):
        return [
            row | volatility | {"option": "call"},
            scaled(row, -1) | volatility | {"option": "put"},
        ]

    strike = 5460 * moneyness
    yield (
        "equity",
        pair(type="equity_option", quantity=200.0, expiry=expiry, strike=strike),
        [
            {"type": "equity", "quantity": 200.0, "underlying": "USD.SE"},
            {"type": "cashflow", "notional": -200 * strike, "maturity": expiry, "curve": "swap"},
        ],
    )
    fx = {"currency": "EUR", "currency2": "JPY", "notional": 1e6, "strike": 170 * moneyness}
    yield (
        "fx",
        pair(type="fx_option", expiry=expiry, **fx),
        [{"type": "fx_forward", "maturity": expiry, **fx}],
    )
    oil = {"underlying": "WTI.C00", "quantity": 1e4, "strike": 80 * moneyness, "maturity": "9M"}
    yield (
        "commodity",
        pair(type="commodity_option", **oil),
        [{"type": "commodity_swap", "frequency": 1.0, **oil}],
    )
    bond = {"notional": 1e6, "rate": 4.0, "maturity": "2031-03-15", "frequency": 1.0}
    strike, accrued = 98 * moneyness, 4 * 184 / 365
    yield (
        "bond",
        pair(type="bond_option", expiry="2024-09-15", strike=strike, **bond),
        [
            {"type": "bond", "curve": "swap", **bond},
            {"type": "cashflow", "curve": "swap", "maturity": "2024-09-15"}
            | {"notional": -1e4 * (strike + accrued)},
        ],
    )
    rate, swap = 4.3 * moneyness, {"start": "2025-06-16", "maturity": "2032-06-16"}
    yield (
        "swaption",
        pair(type="swaption", notional=1e6, expiry=swap["start"], strike=rate, **swap),
        [{"type": "swap", "notional": -1e6, "rate": rate, **swap}],
    )
    leg = {"start": "2024-03-15", "maturity": "2029-03-15", "frequency": 4.0, "fixing": 5.1}
    leg |= {"day_count": "ACT/360"}
    yield (
        "cap and floor",
        [
            {"type": kind, "notional": size, "strike": rate, **leg, **volatility}
            for kind, size in (("cap", 1e6), ("floor", -1e6))
        ],
        [{"type": "swap", "notional": -1e6, "rate": rate, **leg}],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_call_less_a_put_is_a_forward(seed):
    books = {}
    for name, options, linear in parities(np.random.default_rng(seed)):
        books[f"options/{name}"], books[f"linear/{name}"] = options, linear
        books[f"both/{name}"] = [*options, *(scaled(row, -1) for row in linear)]
    figures, day = figures_of(books), day_of(books)
    for linear in (book for book in figures if book.startswith("linear")):
        options, both = (linear.replace("linear", top) for top in ("options", "both"))
        assert np.all(figures[linear] > 100)
        np.testing.assert_allclose(figures[options], figures[linear], rtol=1e-6, err_msg=linear)
        assert not figures[both].any(), both
        assert day.values[day.tree.index[both]] == pytest.approx(0, abs=1e-5)


def test_parity_is_tried_for_every_product_that_is_an_option():
    tried = {row["type"] for _, rows, _ in parities(np.random.default_rng(0)) for row in rows}
    assert tried == {name for name, each in PRODUCTS.items() if "volatility" in each.needs}


def test_on_linear_books_the_rates_map_agrees_with_monte_carlo():
    """Full revaluation also sees convexity, which cancels between a long and a short book."""
    days = np.unique(np.geomspace(1, 70 * 365, 25).astype(int))
    books = {
        f"flow/{each}": [{"type": "cashflow", "notional": 1e6, "maturity": f"{each}D"}]
        for each in days
    }
    for name, product in PRODUCTS.items():
        if "volatility" not in product.needs:
            rows = [row for row in trades_of(name) if not {"gamma", "call_date"} & row.keys()]
            books |= {f"{name}/{place}": [row] for place, row in enumerate(rows)}
    books |= {f"short/{book}": [scaled(row, -1)] for book, (row,) in books.items()}
    var = {"methods": ["parametric", "monte_carlo"], "monte_carlo": {"scenarios": 32_768}}
    figures = figures_of(books, mapping="rates", horizon_days=[1], **var)
    for book in (each for each in books if not each.startswith("short")):
        (parametric, _, long, _), short = figures[book], figures[f"short/{book}"][2]
        assert (long + short) / 2 == pytest.approx(parametric, rel=0.02), book
        assert long == pytest.approx(parametric, rel=0.1), book


# What a number in a row may be, if it moves the row's value. A new column must be put in one.
TERMS = {
    *("notional", "notional2", "quantity", "rate", "rate2", "margin", "margin2", "strike"),
    *("amortisation", "conversion_factor", "leverage", "fixing", "fixing2"),
    *("call_price", "duration", "convexity", "spread_duration", "pv01", "delta", "gamma", "vega"),
}
COUNTS = {"frequency", "frequency2", "index_years", "ex_coupon_days"}
LISTED_AS = {"spread": "spread", "volatility": "volatility", "beta": "specific"}
VALIDATION = (Path(__file__).resolve().parents[2] / "docs" / "validation.md").read_text("utf-8")
ASSUMED = set(
    re.findall(r"`(\w+)`", VALIDATION.partition("## Assumptions")[2].partition("\n## ")[0])
)


@pytest.mark.parametrize("name", PRODUCTS)
def test_every_level_that_moves_a_value_is_a_risk_factor_of_that_size(name):
    rows = [row for row in trades_of(name) if "beta" not in row]  # a beta stands in for a level
    day = day_of({str(place): [row] for place, row in enumerate(rows)})
    market, trades = day.market, day.trades.frozen(day.market)
    scale, step = ReturnScale.of(market.keys), 1e-5
    slopes = exact_exposures(day.portfolio)
    for column, series in enumerate(market.series):
        moves = step * (np.arange(len(market.series)) == column)
        up, down = (
            trades.resolve(replace(market, levels=scale.moved(market.levels, move))).values
            for move in (moves, -moves)
        )
        found = (up - down) / (2 * step)
        if name == "exposure":  # it is given as an exposure, and has no price to move
            assert not found.any() or series.endswith(".XS")
        else:
            np.testing.assert_allclose(slopes[:, column], found, rtol=1e-5, atol=1, err_msg=series)


@pytest.mark.parametrize("name", PRODUCTS)
def test_every_number_that_moves_a_value_is_a_term_or_is_listed_or_assumed(name):
    rows = trades_of(name)
    day = day_of({str(place): [row] for place, row in enumerate(rows)})
    listed = set(risks_not_in_var(day).select("book", "kind").rows())
    for place, row in enumerate(rows):
        numbers = [
            column
            for column, value in row.items()
            if COLUMNS[column].is_number and isinstance(value, int | float)
        ]
        for column in sorted({*numbers} - TERMS - COUNTS):
            bumped = Trades(positions_of(row, row | {column: row[column] * 1.01}))
            portfolio = bumped.resolve(day.market, "id")
            both = np.column_stack([portfolio.values, exact_exposures(portfolio)])
            if np.allclose(*both, rtol=1e-12, atol=1e-9) or column in ASSUMED:
                continue
            if column == "price":
                is_future = not portfolio.netted.is_priced.any()
                # A series carries the spread, or the future's price is what it was struck at.
                if is_future or "spread" in row:
                    continue
                column = "spread"
            assert (str(place), LISTED_AS.get(column)) in listed, (column, row)


def test_a_bought_option_never_loses_more_than_its_premium():
    options = [name for name, each in PRODUCTS.items() if "volatility" in each.needs]
    rows = [row for name in options for row in trades_of(name)]
    bought = [scaled(row, np.sign(row.get("notional") or row["quantity"])) for row in rows]
    methods = ["historical", "filtered", "steady", "monte_carlo"]
    day = day_of({str(place): [row] for place, row in enumerate(bought)}, methods=methods)
    premiums = pl.DataFrame({"book": day.books, "premium": day.values})
    results = compute_var(day, contributions=False).results.join(premiums, on="book")
    assert results.filter(pl.col("es") > pl.col("premium") + 1e-6).is_empty()
    assert (results["var"] > 0.5 * results["premium"]).any()
