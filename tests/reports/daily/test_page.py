"""The daily page in a real browser."""

import pytest
from reports.browser import table, traces
from reports.small_firm import (
    LAST,
    PREVIOUS,
    stored,
    var_by_book,
    whole,
)


def test_the_tree_holds_the_warehouses_var_and_its_change(daily, small_firm):
    today, before = var_by_book(small_firm, LAST), var_by_book(small_firm, PREVIOUS)
    assert {row["Book"]: (row["VaR"], row["Change"]) for row in table(daily, "tree")} == {
        book: (whole(var), whole(var - before[book], "+")) for book, var in today.items()
    }


def test_risk_classes_and_components_add_up_to_the_var(daily, small_firm):
    def number(text):
        return 0 if text == "–" else float(text.replace(",", ""))

    for row in table(daily, "tree"):
        parts = sum(number(row[name]) for name in ("FX", "Rates", "Equity", "Diversification"))
        assert parts == pytest.approx(number(row["VaR"]), abs=2.5)
    for section in ("classes", "by-book"):
        components = sum(number(row["Component VaR"]) for row in table(daily, section))
        assert components == pytest.approx(var_by_book(small_firm, LAST)["firm"], abs=3)


def test_the_ladder_and_the_history_are_the_warehouses(daily, small_firm):
    query = "select amount from exposures where date = ? and book = 'firm' and series like ?"
    bars = traces(daily, "ladder-USD")["Government"]
    assert bars["x"] == ["2Y", "3Y", "4Y", "5Y"]
    assert bars["y"] == [stored(small_firm, query, LAST, f"USD.Z0{n}")[0][0] for n in "2345"]
    history = traces(daily, "history")["parametric"]
    assert history["y"][-2:] == [var_by_book(small_firm, day)["firm"] for day in (PREVIOUS, LAST)]


def test_the_heat_map_holds_the_warehouses_correlations(daily, small_firm):
    query = "select correlation from correlations(?, 'daily') where series = ? and series2 = ?"
    heat = traces(daily, "heat-map")[0]
    drawn = heat["z"][heat["y"].index("USD.SE")][heat["x"].index("USD.Z05")]
    assert drawn == pytest.approx(stored(small_firm, query, LAST, "USD.SE", "USD.Z05")[0][0])


def test_charts_shrink_to_the_paper(daily):
    daily.evaluate("dispatchEvent(new Event('beforeprint'))")
    daily.emulate_media(media="print")
    overflow = daily.evaluate("""() => {
        document.body.style.width = "718px";
        const boxes = [...document.querySelectorAll(".main-svg, table")];
        const right = Math.max(...boxes.map(box => box.getBoundingClientRect().right));
        document.body.style.width = "";
        return right - 718;
    }""")
    daily.emulate_media(media="screen")
    daily.evaluate("dispatchEvent(new Event('afterprint'))")
    assert overflow < 1
