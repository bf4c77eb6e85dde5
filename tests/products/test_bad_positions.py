"""Rows that are wrong in themselves, and rows that the market cannot value."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from products.every_type import EVERY_TYPE, ROWS
from products.setups import LEVELS, first_order, market_of, positions_of, resolved, with_history

from varflow.pricing.trades import Trades
from varflow.products.registry import PRODUCTS
from varflow.products.schema import COLUMNS
from varflow.products.validation import ignored, problems

CASH = {"type": "cash", "notional": 1, "book": "sound"}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("bond", {"type": "bnd"}, 'type "bnd" is not a type of position. Did you mean "bond"?'),
        ("bond", {"rate": None}, "type bond needs `rate`, which is blank."),
        (
            "stock",
            {"quantity": None},
            "type equity needs `notional` or `quantity`, which is blank.",
        ),
        ("bond", {"frequency": 5}, 'frequency "5" is not a number of payments a year.'),
        ("bond", {"frequency": 0}, 'frequency "0" is not a number of payments a year.'),
        ("bond", {"currency": "EURO"}, 'currency "EURO" is not a three-letter code'),
        ("bond", {"calendar": "MARS"}, 'calendar "MARS" is not a calendar. Use WEEKENDS'),
        ("bond", {"maturity": "2020-01-01"}, 'maturity "2020-01-01" is not after `start`.'),
        ("fra", {"maturity": "6M"}, 'maturity "6M" is not after `start`.'),
        (
            "bond",
            {"maturity": "9999-12-31"},
            'maturity "9999-12-31" is outside the years 1900 to 2200.',
        ),
        (
            "bond",
            {"maturity": "151Y"},
            'maturity "151Y" is not a tenor such as 6M or 10Y, up to 150',
        ),
        ("bond", {"option": "call"}, 'option "call" is no term of type bond.'),
        ("bond", {"margin": 50}, 'margin "50" is no term of type bond.'),
        ("bond at a price", {"spread": 10}, 'spread "10" is given beside `price`'),
        ("bond at a price", {"price": 0}, 'price "0" is not above zero.'),
        ("sinking bond", {"start": None}, 'amortisation "4" needs `start`'),
        ("fx forward", {"notional2": 5}, 'notional2 "5" has the same sign as `notional`.'),
        ("fx option", {"currency2": "EUR"}, 'currency2 "EUR" is the same as `currency`.'),
        ("fx option", {"volatility": 0}, 'volatility "0" is not above zero.'),
        ("swaption", {"strike": -0.2}, 'strike "-0.2" is not above zero, as a lognormal'),
        ("swaption", {"start": "6M"}, 'start "6M" is before `expiry`.'),
        ("currency swap", {"rate2": 4, "fixing": None}, 'margin "15" belongs to no floating leg.'),
        ("bond", {"spread": "USD.S05"}, 'spread "USD.S05" is a rate, a price or a curve'),
        ("stock", {"underlying": "EUR.XS"}, 'underlying "EUR.XS" is a yield or an exchange rate'),
        ("stock", {"beta": 1.2}, 'beta "1.2" needs `notional`'),
        (
            "structured note",
            {"index_years": 1.2},
            'index_years "1.2" is not a whole number of periods',
        ),
        ("bond future", {"conversion_factor": 0}, 'conversion_factor "0" is not above zero.'),
    ],
)
def test_a_bad_row_is_named_with_its_value(name, change, message):
    ((line, problem),) = problems(positions_of(CASH, ROWS[name] | change, CASH)).rows()
    assert line == 3
    assert problem.startswith(message)


def test_columns_that_a_type_has_no_use_for_change_nothing_and_are_noted():
    stray = {"spread": 500, "rate": 3, "frequency": 4, "price": 0, "beta": 1}
    rows = [ROWS["fx option"], ROWS["stock"] | {"notional": 5}]
    np.testing.assert_array_equal(
        resolved([row | stray for row in rows]).values, resolved(rows).values
    )
    assert ignored(positions_of(rows[0] | stray, rows[1])) == [
        "Type equity ignores `quantity` where `notional` is given: T3 (p.csv, line 3).",
        "Type fx_option ignores `rate`: T2 (p.csv, line 2).",
        "Type fx_option ignores `spread`: T2 (p.csv, line 2).",
    ]
    assert ignored(positions_of(*EVERY_TYPE)) == []
    (note,) = ignored(positions_of(ROWS["deposit"] | {"frequency": 4}))
    assert note.startswith("Type deposit ignores `frequency`")


def test_a_price_written_as_a_fraction_is_doubted():
    (warning,) = resolved([ROWS["bond at a price"] | {"price": 0.975}]).warnings
    assert warning.message.startswith("A price implies a spread beyond 50%")


@pytest.mark.parametrize(
    ("name", "change", "levels", "message"),
    [
        ("cash", {"currency": "RUB"}, {}, "RUB.XS is not in the dataset of 2024-06-28"),
        (
            "bond",
            {"currency": "GBP"},
            {},
            "no GBP curve (GBP.R030, GBP.Z02 ... GBP.Z30). Add a rates",
        ),
        ("swap", {"currency": "GBP", "curve": "swap"}, {"GBP.Z05": 4}, "Leave `curve` blank"),
        ("bond", {}, {"EUR.Z05": np.nan}, "The level of EUR.Z05 is withheld"),
        ("stock", {}, {"ACME.EQ": np.nan}, "The level of ACME.EQ is withheld"),
        ("stock", {"currency": "EUR"}, {}, "ACME.EQ is priced in USD"),
        ("equity", {"currency": "JPY"}, {}, "JPY.SE is not in the dataset"),
        ("equity", {"beta": "ACME.EQ"}, {}, "A beta is estimated from past returns"),
        ("commodity future", {"underlying": "COP"}, {}, "COP.C00 is not in the dataset"),
        ("commodity swap", {"notional": 5}, {"GAS.C00": -9, "GAS.C06": -9}, "Give `quantity`"),
        ("bond", {"spread": "EUR.AAA"}, {}, "EUR.AAA is not in the dataset"),
        ("cap", {"volatility": "CAP.VOL"}, {}, "CAP.VOL is not in the dataset"),
        ("normal swaption", {}, {"USD.NVOL": 0}, "The volatility series is at or below zero"),
        ("cap", {"currency": "JPY"}, {}, "The forward is at or below zero"),
        ("exposure", {"underlying": "EUR.Z08"}, {}, "EUR.Z08 is not in the dataset"),
        ("bond", {"start": "20Y"}, {}, "`maturity` is not after `start`"),
        ("bond", {"notional": 1e308, "rate": 1e308}, {}, "no finite value"),
    ],
)
def test_a_position_that_cannot_be_valued_fails_its_own_book_alone(name, change, levels, message):
    positions = positions_of(CASH, ROWS[name] | change)
    portfolio = Trades(positions).resolve(market_of(LEVELS | levels))
    assert list(portfolio.failures) == ["desk"]
    assert message in portfolio.failures["desk"]
    assert portfolio.failures["desk"].endswith("This stops T3 (p.csv, line 3).")
    assert list(portfolio.values) == [0, 1]
    assert not portfolio.revalue(np.full((1, len(portfolio.market.series)), 0.01)).any()


def test_a_failure_names_a_few_of_each_books_trades():
    rows = [CASH | {"currency": "RUB", "book": book} for book in "aabaaa"]
    failures = Trades(positions_of(*rows)).resolve(market_of()).failures
    assert failures["a"].endswith("T3 (p.csv, line 3), T5 (p.csv, line 5) and 2 more.")
    assert failures["b"].endswith("This stops T4 (p.csv, line 4).")


def test_a_beta_needs_enough_history():
    trades = Trades(positions_of(ROWS["equity"] | {"beta": "ACME.EQ"}))
    assert "A beta needs 60 days" in trades.resolve(with_history(market_of(), 59)).failures["desk"]


def cells(name):
    column = COLUMNS[name]
    numbers = st.sampled_from([0, 1, -1, 2, 4, 12, 0.5, 99.0, -250.0, 1e9, 1e-9])
    series = st.sampled_from([*sorted(LEVELS)[::7], "USD.BBB", "SPX.VOL", "NO.SUCH"])
    dates = st.dates(date(2023, 1, 1), date(2027, 1, 1)) | st.dates(
        date(1900, 1, 1), date(2200, 12, 31)
    )
    return st.none() | {
        "choice": st.sampled_from(column.choices or [None]),
        "date_or_tenor": dates
        | st.sampled_from(["0D", "1D", "1W", "-3M", "7M", "10Y", "150Y", "-150Y"]),
        "date": dates,
        "number_or_series": numbers | series,
        "code": {"calendar": st.sampled_from(["WEEKENDS", "TARGET"]), "underlying": series}.get(
            name, st.sampled_from(["USD", "EUR", "JPY", "GBP", "CHF"])
        ),
    }.get(column.kind, numbers)


@st.composite
def altered_rows(draw):
    row = draw(st.sampled_from(list(ROWS.values())))
    names = sorted(PRODUCTS[row["type"]].columns.keys() - {"id", "book", "type", "counterparty"})
    return row | {
        name: draw(cells(name)) for name in draw(st.lists(st.sampled_from(names), max_size=4))
    }


@given(st.lists(altered_rows(), min_size=8, max_size=16))
def test_any_valid_row_gives_finite_figures_or_a_failure(rows):
    positions = positions_of(*rows)
    ignored(positions)
    valid = positions.join(problems(positions), on="line", how="anti")
    portfolio = Trades(valid).resolve(HISTORIC, "id")
    returns = np.full((1, len(LEVELS)), 1e-4)
    figures = [
        portfolio.values,
        first_order(portfolio),
        portfolio.revalue(returns, 1),
        portfolio.gammas.data,
    ]
    assert all(np.isfinite(each).all() for each in figures)


HISTORIC = with_history(market_of())
