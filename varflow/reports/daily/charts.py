"""The charts of the daily report, each drawn from one of its tables."""

from itertools import chain, cycle
from typing import NamedTuple

import polars as pl

from varflow.reports.credit_chart import profile_charts
from varflow.reports.daily.figures import DailyFigures
from varflow.reports.daily.tables import CURVES, SWAP
from varflow.reports.render.charts import COLOURS, Chart, amount_axis, axis, label, line
from varflow.reports.render.table import Table

_MOST_PROFILES = 2
_DIVERGING = [[0, "#b35806"], [0.5, "#f7f7f7"], [1, "#1f6aa5"]]


class DailyCharts(NamedTuple):
    """Each chart by the id of its element, and the headings of those that stand in a grid."""

    by_id: dict[str, Chart]
    ladders: dict[str, str]
    counterparties: dict[str, str]


def daily_charts(figures: DailyFigures, tables: dict[str, Table]) -> DailyCharts:
    charts, ladders, counterparties = {}, {}, dict[str, str]()
    if figures.history["date"].n_unique() > 1:
        charts["history"] = _history(figures)
    ladder = tables["ladder"].frame
    terms = ladder.sort("years")["term"].unique(maintain_order=True).to_list()
    by_size = ladder.sort(pl.col("amount").abs().sum().over("currency"), descending=True)
    for currency in by_size["currency"].unique(maintain_order=True):
        ladders[f"ladder-{currency}"] = currency
        rows = ladder.filter(currency=currency)
        charts[f"ladder-{currency}"] = _ladder(rows, terms, figures.currency)
    if tables["correlations"]:
        matrix = tables["correlations"].frame
        series = matrix.select("series").join(figures.series, on="series", maintain_order="left")
        charts |= {"heat-map": _heat_map(matrix), "volatilities": _volatilities(series)}
    if (profile := figures.credit_profile).height:
        profiles, counterparties = profile_charts(profile, figures.currency, _MOST_PROFILES)
        charts |= profiles
    return DailyCharts(charts, ladders, counterparties)


def _history(figures: DailyFigures) -> Chart:
    methods = dict.fromkeys([figures.measure.method, *figures.history["method"].unique().sort()])
    traces = []
    for place, method in enumerate(methods):
        rows = figures.history.filter(method=method)
        traces.append(
            {
                "name": label(method),
                "x": rows["date"].to_list(),
                "y": rows["var"].to_list(),
                "mode": "lines",
                "line": line(place, 2.2 if place == 0 else 1.4),
            }
        )
    layout = {
        "hovermode": "x unified",
        "showlegend": True,
        "xaxis": axis("Date", type="date", hoverformat="%-d %b %Y"),
        "yaxis": amount_axis(f"VaR ({figures.currency})", rangemode="tozero"),
    }
    return {"data": traces, "layout": layout}


def _ladder(rows: pl.DataFrame, terms: list[str], base: str) -> Chart:
    """Every currency has the same ``terms``, so that the ladders line up."""
    named = sorted({*rows["curve"]} - {*CURVES})
    colours = chain((COLOURS[4], COLOURS[0], COLOURS[1]), cycle(COLOURS[2:4] + COLOURS[5:]))
    traces = [
        {
            "type": "bar",
            "name": curve,
            "x": bars["term"].to_list(),
            "y": bars["amount"].to_list(),
            "marker": {"color": colour},
            "offsetgroup": "swap"
            if curve == SWAP
            else "other"
            if curve in CURVES
            else label(curve),
        }
        for curve, colour in zip([*CURVES, *named], colours, strict=False)
        if (bars := rows.filter(curve=curve)).height
    ]
    vertices = {"categoryarray": terms, "range": [-0.5, len(terms) - 0.5], "tickvals": terms}
    layout = {
        "hovermode": "x unified",
        "showlegend": True,
        "xaxis": axis("Vertex", type="category", **vertices),
        "yaxis": amount_axis(f"Present value ({base})"),
    }
    return {"data": traces, "layout": layout}


def _heat_map(matrix: pl.DataFrame) -> Chart:
    names = [label(name) for name in matrix["series"]]
    trace = {
        "type": "heatmap",
        "x": names,
        "y": names,
        "z": matrix.drop("series").rows(),
        "zmin": -1,
        "zmax": 1,
        "xgap": 1,
        "ygap": 1,
        "colorscale": _DIVERGING,
        "colorbar": {
            "thickness": 10,
            "outlinewidth": 0,
            "title": {"text": "Correlation", "side": "right"},
        },
        "hovertemplate": "%{y} and %{x}: %{z:.3f}<extra></extra>",
    }
    series = {"type": "category", "dtick": 1, "showgrid": False, "showline": False, "ticks": ""}
    layout = {"xaxis": series | {"tickangle": -45}, "yaxis": series | {"autorange": "reversed"}}
    return {"data": [trace], "layout": layout}


def _volatilities(rows: pl.DataFrame) -> Chart:
    rows = rows.drop_nulls("volatility")
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [label(name) for name in rows["series"]],
        "x": rows["volatility"].to_list(),
        "marker": {"color": COLOURS[0]},
        "hovertemplate": "%{y}: %{x:.3%}<extra></extra>",
    }
    layout = {
        "xaxis": axis("Standard deviation of a day's price return", tickformat=".2~%"),
        "yaxis": {"type": "category", "dtick": 1, "autorange": "reversed", "ticksuffix": " "},
    }
    return {"data": [trace], "layout": layout}
