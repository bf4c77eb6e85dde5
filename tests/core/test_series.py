from datetime import date

import numpy as np
import pytest

from varflow.core.series import CurveId, SeriesKey, series_key, vertices
from varflow.market.market import Market

GOV, SWAP = CurveId("EUR", "gov"), CurveId("EUR", "swap")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("EUR.XS", {"risk_class": "fx", "asset": "EUR", "currency": "EUR", "years": None}),
        ("GBP.SE", {"risk_class": "equity", "currency": "GBP", "origin": "standard"}),
        ("EUR.R090", {"years": 0.25, "curves": (GOV, SWAP), "is_money_market": True}),
        ("EUR.R060", {"years": 1 / 6, "is_vertex": False}),
        ("EUR.Z10", {"years": 10, "curves": (GOV,), "is_vertex": True, "is_money_market": False}),
        ("EUR.S25", {"years": 25, "curves": (SWAP,), "is_vertex": False}),
        ("EUR.Z01", {"years": 1, "is_vertex": False}),
        ("WTI.C03", {"risk_class": "commodity", "asset": "WTI", "currency": "USD", "months": 3}),
        ("WTI.N02", {"nearby": 2, "months": None}),
        ("NAT-GAS.C06", {"origin": "assumed", "asset": "NAT-GAS", "months": 6}),
        ("GOLD.XS", {"origin": "assumed", "risk_class": "equity", "currency": "USD"}),
        ("AAPL", {"origin": "assumed", "asset": "AAPL", "curves": ()}),
    ],
)
def test_a_name_is_read_into_its_facts(name, expected):
    key = series_key(name)
    assert {field: getattr(key, field) for field in expected} == expected


def test_a_declaration_wins_over_the_name():
    declared = {"USD.BBB": series_key("USD.BBB").declared_as("spread", "EUR")}
    key = series_key("USD.BBB", declared)
    assert (key.risk_class, key.currency, key.returns) == ("spread", "EUR", "absolute")
    assert key.origin == "declared"


def market_of(names, declared=None):
    return Market(date(2024, 3, 1), "USD", tuple(names), np.ones(len(names)), declared or {})


def test_money_market_rates_alone_serve_as_both_curves():
    assert list(market_of(["EUR.R030", "EUR.R090"]).curves) == [GOV, SWAP]
    assert list(market_of(["EUR.R030", "EUR.S02"]).curves) == [SWAP]


def test_declared_keys_make_a_third_curve_in_a_currency():
    estr = CurveId("EUR", "ESTR")
    declared = {
        name: SeriesKey(name, "ESTR", "rates", "EUR", years=years, curves=(estr,), is_vertex=True)
        for name, years in vertices(*estr)
    }
    names = ["ESTR.R030", "ESTR.Z05", "EUR.R030", "EUR.S02", "EUR.Z10"]
    curves = market_of(names, declared).curves
    assert {name: curve.columns.tolist() for name, curve in curves.items()} == {
        estr: [0, 1],
        GOV: [2, 4],
        SWAP: [2, 3],
    }
