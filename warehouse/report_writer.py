"""Write a date's two reports, and the index of all dates."""

from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path

from varflow.analysis.measure import Measure
from varflow.backtest.request import Request
from varflow.project import Project, write_atomically
from varflow.reports.backtest.figures import BacktestFigures
from varflow.reports.backtest.report import backtest_report, empty_backtest_report
from varflow.reports.daily.report import daily_report
from varflow.reports.index import index_page
from varflow.reports.render.wording import long_date, measure_name
from varflow.sql import query
from varflow.warehouse.readers.backtest_record import Period
from varflow.warehouse.readers.daily_report import daily_figures
from varflow.warehouse.readers.days import latest_day
from varflow.warehouse.store import reading


def write_reports(
    project: Project,
    day: date | None,
    first: date | None = None,
    last: date | None = None,
    first_reported: bool = False,
) -> list[Path]:
    """The reports of ``day``, or of the latest date. Returns the paths, the index's last.

    The backtest runs from ``first`` to ``last``: by default, over every day tested up to ``day``.
    A file's name says what it is even as a mail's attachment, and no variant replaces another.
    """
    if day is None:
        with reading(project) as store:
            day = latest_day(store)
    variant = "-as-first-reported" * first_reported
    variant += f"-from-{first}" * bool(first) + "-to" * bool(first or last)
    reports = {
        f"daily-risk-{day}": daily_report(daily_figures(project, day)),
        f"backtest{variant}-{last or day}": _backtest(project, day, first, last, first_reported),
    }
    paths = []
    for name, files in reports.items():
        for extension, content in files.items():
            paths.append(project.reports / day.isoformat() / f"{name}.{extension}")
            write_atomically(paths[-1], content)
    return [*paths, _write_index(project)]


def _backtest(
    project: Project, day: date, first: date | None, last: date | None, first_reported: bool
) -> dict[str, bytes]:
    request, settings = Request(first=first, last=last or day), project.settings
    warnings: list[str] = []
    with reading(project) as store:
        period = Period.find(store, settings, Request(last=request.last))
        if (first or last) and Period.find(store, settings, request) is None:
            raise request.nothing_found()
        if period is None:
            return empty_backtest_report(f"To {long_date(day)}", settings.notice)
        period.warn_of_flaws(warnings.append)
        figures = BacktestFigures.of(period.record(first_reported), period.explained, first)
    return backtest_report(figures, period.currency, settings.notice, warnings, first_reported)


def _write_index(project: Project) -> Path:
    files = {}
    for folder in project.reports.glob("????-??-??/"):
        with suppress(ValueError):
            files[date.fromisoformat(folder.name)] = [path.name for path in folder.glob("[!.]*")]
    measure = Measure.headline(project.settings)
    with reading(project) as store:
        figures = store.frame(query("report/index"), first=min(files), **asdict(measure))
    path = project.reports / "index.html"
    name = measure_name(*measure.arguments)
    write_atomically(path, index_page(files, figures, name, project.settings.notice))
    return path
