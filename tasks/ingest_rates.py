"""Quotes from every rates source, stored as changes."""

from varflow.core.errors import InputError
from varflow.settings.sources import RatesSource
from varflow.sources.rates.read import read_rates
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import (
    InputStage,
)
from varflow.tasks.ingest.arrivals import Arrivals, Origin
from varflow.tasks.ingest.feeds import Feeds, Values
from varflow.tasks.ingest.places.offers import offered
from varflow.warehouse.connection import utc_now


def _read_rates(run: Run) -> str:
    if not run.settings.rates:
        raise InputError(
            'varflow.toml names no rates. Add a [[rates]] table with path = "rates/*.csv".'
        )
    started, arrivals = utc_now(), Arrivals(run, ingest_rates)
    feeds = Feeds(arrivals, "rates", _quotes)
    for place, (key, source) in enumerate(arrivals.sources("rates", run.settings.rates).items()):
        found = offered(arrivals, Origin("rates", key, source, feeds.hashes(key)))
        feeds.take(place, key, source, found)
    return arrivals.commit(started, feeds.store if feeds.has_changes else None)


def _quotes(content: bytes, name: str, source: RatesSource) -> Values:
    reading = read_rates(content, name, source)
    known = {"publisher": reading.publisher, "calendar": reading.calendar}
    rows = reading.quotes.rename({"series": "name"})
    return Values(rows, reading.notes, known | {"lag_days": reading.lag_days})


ingest_rates = InputStage(name="ingest_rates", settings=["rates"], read=_read_rates)
