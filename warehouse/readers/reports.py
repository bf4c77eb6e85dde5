"""The figures of a date's two reports."""

from datetime import date

from varflow.analysis.omissions import INPUTS_CHANGED, Omission
from varflow.backtest.request import Request
from varflow.reports.backtest.figures import BacktestFigures
from varflow.reports.files import Reports, Tested
from varflow.settings.project import Settings
from varflow.warehouse.readers.backtest_record import Period
from varflow.warehouse.readers.daily_report import daily_figures
from varflow.warehouse.readers.states import as_signed
from varflow.warehouse.store import Store


def load_reports(
    store: Store,
    settings: Settings,
    day: date,
    first: date | None = None,
    last: date | None = None,
    first_reported: bool = False,
    unanalysed: Omission = INPUTS_CHANGED,
) -> Reports:
    """The backtest runs from ``first`` to ``last``: by default, over all days up to ``day``.

    ``unanalysed`` is what to say if no stored analyses explain the day's headline VaR.
    """
    as_signed(store, day)
    daily = daily_figures(store, settings, day, unanalysed)
    if last is not None and last > day:
        store.known_at(None)
    tested = _tested(store, settings, day, first, last, first_reported)
    return Reports(daily, tested, first, last, first_reported)


def _tested(
    store: Store,
    settings: Settings,
    day: date,
    first: date | None,
    last: date | None,
    first_reported: bool,
) -> Tested | None:
    request = Request(first=first, last=last or day)
    if (first or last) and Period.find(store, settings, request) is None:
        raise request.nothing_found()
    if (period := Period.find(store, settings, Request(last=request.last))) is None:
        return None
    warnings: list[str] = []
    period.warn_of_flaws(warnings.append)
    figures = BacktestFigures.of(period.record(first_reported), period.explained, first)
    return Tested(figures, period.currency, warnings)
