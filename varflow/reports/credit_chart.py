"""Credit exposure profiles: a small chart for each counterparty."""

from datetime import date

import polars as pl

from varflow.reports.render.charts import COLOURS, Chart, amount_axis, axis
from varflow.reports.render.heading import Heading
from varflow.reports.render.page import page
from varflow.reports.render.table import DATE, TEXT, WORD, Column, Table
from varflow.reports.render.wording import long_date

_MOST_CHARTS = 40


def credit_page(
    profile: pl.DataFrame, day: date, currency: str, notice: str | None = None
) -> bytes:
    """``profile`` has ``counterparty, netting, sampling_date, expected`` and ``maximum``."""
    charts, titles = profile_charts(profile, currency, _MOST_CHARTS)
    table = profile_table(profile)
    heading = Heading("Credit exposure", f"{long_date(day)} · amounts in {currency}", notice)
    return page("credit.html", heading=heading, charts=charts, titles=titles, table=table)


def profile_table(profile: pl.DataFrame) -> Table:
    return Table(
        "Credit exposure by date",
        profile.with_columns(pl.col("netting").replace_strict({True: "with", False: "without"})),
        [
            Column("counterparty", "Counterparty", TEXT),
            Column("netting", "Netting", WORD),
            Column("sampling_date", "Date", DATE),
            Column("expected", "Expected exposure"),
            Column("maximum", "Maximum exposure"),
        ],
    )


def profile_charts(
    profile: pl.DataFrame, currency: str, most: int
) -> tuple[dict[str, Chart], dict[str, str]]:
    """The chart and the name of each of the largest counterparties, by element id."""
    peaks = profile.filter("netting").group_by("counterparty").agg(pl.max("maximum"))
    names = peaks.sort("maximum", "counterparty", descending=[True, False])["counterparty"]
    titles = {f"credit-{place}": name for place, name in enumerate(names.head(most))}
    charts = {
        element: _chart(profile.filter(counterparty=name), currency)
        for element, name in titles.items()
    }
    return charts, titles


def _chart(rows: pl.DataFrame, currency: str) -> Chart:
    traces = []
    for netting, dash, width in ((True, "solid", 2), (False, "dot", 1.4)):
        part = rows.filter(netting=netting)
        traces += [
            {
                "name": measure.capitalize() + ("" if netting else ", not netted"),
                "x": part["sampling_date"].to_list(),
                "y": part[measure].to_list(),
                "mode": "lines" if part.height > 1 else "markers",
                "line": {"color": colour, "dash": dash, "width": width},
            }
            for measure, colour in (("maximum", COLOURS[1]), ("expected", COLOURS[0]))
        ]
    layout = {
        "hovermode": "x unified",
        "legend": {"font": {"size": 11}},
        "xaxis": axis("Date", type="date", hoverformat="%-d %b %Y"),
        "yaxis": amount_axis(f"Exposure ({currency})", rangemode="tozero"),
    }
    return {"data": traces, "layout": layout}
