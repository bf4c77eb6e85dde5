"""When a series' quotes are due. It is not stored, so that corrections reach old files."""

from typing import NamedTuple

from varflow.conventions.calendars import exchange_calendar, known_calendar
from varflow.core.series import SeriesKey
from varflow.settings.sources import RatesSource
from varflow.sources.publishers import prices
from varflow.sources.publishers.registry import PUBLISHERS

# Monday's quote comes on the next Monday, or on the Tuesday after a holiday.
_A_WEEK = 6
_BY_NAME = {publisher.name: publisher for publisher in PUBLISHERS}


class Timetable(NamedTuple):
    """Where no calendar ``is_known``, ``calendar`` has the holidays that such a series may keep."""

    calendar: str
    is_known: bool
    lag_days: int


def timetable(source: RatesSource, publisher_name: str | None, series: SeriesKey) -> Timetable:
    publisher = _BY_NAME.get(publisher_name or "")
    calendar, lag_days = publisher.timetable(series) if publisher else (None, 0)
    # A file of one share or index comes from its exchange. A firm's own table may keep any days.
    is_exchanges = source.series is not None or publisher is prices.PUBLISHER
    if is_exchanges and series.risk_class == "equity" and series.origin != "assumed":
        calendar = calendar or exchange_calendar(series.currency)
    calendar = source.calendar or calendar
    if source.model_fields_set & {"lag_days", "every"}:
        lag_days = source.lag_days + (_A_WEEK if source.every == "week" else 0)
    return Timetable(
        calendar or _likely_holidays(series),
        calendar is not None,
        lag_days,
    )


def _likely_holidays(series: SeriesKey) -> str:
    currency = series.currency
    home = next(filter(known_calendar, (currency, currency[:2])), "WEEKENDS")
    if series.risk_class == "fx":
        return f"{home}+US+GBP+TARGET"
    if series.risk_class == "commodity":
        return "US+XNYS+GBP"
    exchange = exchange_calendar(currency) or home
    return exchange if series.risk_class == "equity" else f"{home}+{exchange}"
