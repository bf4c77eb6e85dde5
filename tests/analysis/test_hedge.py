from itertools import product

import numpy as np
import polars as pl
import pytest
from analysis.trading_day import (
    PARAMETRIC,
    TRADES,
    Z99,
    by_name,
    day_of,
    day_with,
    positions,
    var_by_a_real_run,
)
from pytest import approx

from varflow.analysis.hedge import best_hedge
from varflow.core.errors import InputError

HELD = positions(TRADES)
HEDGES = positions("""\
swap,hedges,swap,USD,1000000,2034-06-15,4.4,4.3,,,,,,,,
euros,hedges,cash,EUR,1000000,,,,,,,,,,,
""")


def test_one_series_follows_henrards_formula():
    day = day_with({"EUR.XS": 0.01, "GBP.XS": 0.02}, [[1, 0.8], [0.8, 1]], {"a": {"EUR.XS": 1000}})
    row = best_hedge(day, PARAMETRIC, series=["gbp.xs"]).row(0, named=True)
    assert row["exposure"] == approx(-0.8 * 10 / 0.02)
    assert row["var_after"] == approx(Z99 * 10 * 0.6)
    assert row["reduction"] == approx(0.4)


def test_the_best_hedge_leaves_the_var_of_a_real_run_and_beats_its_neighbours():
    rows = best_hedge(day_of(), PARAMETRIC, series=["EUR.Z07"], trades=day_of(HEDGES))
    amounts = by_name(rows.with_columns(pl.coalesce("notional", "exposure")), "notional", "hedge")
    offered = pl.concat([HEDGES, positions("EUR.Z07,hedges,exposure,USD,1,,,,,,,EUR.Z07,,,,\n")])

    def var_at(scales):
        notional = np.array([amounts[name] for name in offered["id"]]) * scales
        return var_by_a_real_run(pl.concat([HELD, offered.with_columns(notional=notional)]))

    best = var_at([1, 1, 1])
    assert rows["var_after"].to_list() == approx([best] * 3, rel=1e-10)
    assert all(var_at(scales) > best for scales in product([0.99, 1.01], repeat=3))


def test_a_book_of_one_trade_is_hedged_by_closing_it():
    bund = day_of(HELD.filter(id="bund"))
    row = best_hedge(day_of(), PARAMETRIC, "rates/eur", trades=bund).row(0, named=True)
    assert (row["multiple"], row["notional"]) == approx((-1, -5_000_000))
    assert row["var_after"] == approx(0, abs=1e-8)


def test_with_nothing_named_every_series_is_tried_alone_and_the_best_is_first():
    rows = best_hedge(day_of(), PARAMETRIC, "metals")
    assert rows.height == len(day_of().dataset.series)
    assert rows.select("hedge", "exposure").row(0) == ("GLD.C00", approx(-900_000))
    assert rows["var_after"].is_sorted()


def test_twins_share_the_hedge_and_a_still_series_gets_none():
    sigma = {"DKK.XS": 0.01, "EUR.XS": 0.01, "HKD.XS": 0.0}
    day = day_with(sigma, [[1, 1, 0], [1, 1, 0], [0, 0, 1]], {"a": {"EUR.XS": 100}})
    warnings = []
    rows = best_hedge(day, PARAMETRIC, series=list(sigma), warn=warnings.append)
    assert rows["exposure"].to_list() == approx([-50, -50, 0])
    assert "HKD.XS has no risk" in warnings[0]
    assert "move as one" in warnings[1]


def test_an_unknown_series_gets_a_suggestion():
    with pytest.raises(InputError, match=r'Did you mean "EUR\.XS"'):
        best_hedge(day_of(), PARAMETRIC, series=["EUR.XSS"])
