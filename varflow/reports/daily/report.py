"""The daily risk report: a page and a workbook."""

from varflow.reports.daily.analysis_tables import analysis_tables
from varflow.reports.daily.charts import daily_charts
from varflow.reports.daily.figures import DailyFigures
from varflow.reports.daily.summary import daily_heading
from varflow.reports.daily.tables import stored_tables
from varflow.reports.render.page import page
from varflow.reports.render.workbook import workbook


def daily_report(figures: DailyFigures) -> dict[str, bytes]:
    """The content of each file, by its extension."""
    heading = daily_heading(figures)
    tables = stored_tables(figures) | analysis_tables(figures)
    charts = daily_charts(figures, tables)
    html = page(
        "daily.html",
        heading=heading,
        tables=tables,
        charts=charts,
        elsewhere=figures.analyses.elsewhere,
    )
    return {"html": html, "xlsx": workbook(heading, tables.values())}
