"""A query's results as deliveries: one for each date of positions, and else one that rolls on."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial

from varflow.settings.sources import PositionsSource
from varflow.sources.remote.database import Database
from varflow.sources.remote.results import Result, joined
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin, refusing
from varflow.tasks.ingest.places.afar import Spool, asked_or_as_before, from_archive
from varflow.tasks.ingest.places.query_dates import history_span, snapshot_dates
from varflow.warehouse.connection import utc_now

_PREFIX = "query:"
_DAY = timedelta(days=1)


def queried(arrivals: Arrivals, origin: Origin) -> list[Arrival]:
    source, stem = origin.source, _stem(origin)
    if isinstance(source, PositionsSource) and source.is_asked_by_date:
        before = [name for name in origin.stored if name.startswith(f"{stem}/")]
        ask = partial(_snapshots, arrivals, origin, source, stem, before)
        return asked_or_as_before(arrivals, origin, ask, before)
    ask = partial(_history if source.is_asked_by_date else _whole, arrivals, origin, stem)
    return asked_or_as_before(arrivals, origin, ask, [stem])


def _stem(origin: Origin) -> str:
    """Its deliveries keep the name that they first had, so that they stay one feed."""
    for name in origin.stored:
        if name.startswith(_PREFIX):
            stem, _, day = name.rpartition("/")
            return stem if day.replace("-", "").isdigit() and len(day) == 10 else name
    return _PREFIX + origin.source.label


def _database(arrivals: Arrivals, origin: Origin) -> Database:
    source = origin.source
    assert source.database and source.query
    return Database(source.database, source.query, arrivals.run.project.folder)


def _whole(arrivals: Arrivals, origin: Origin, name: str) -> list[Arrival]:
    with _database(arrivals, origin) as database:
        result = database.ask()
    if not result.rows and getattr(origin.source, "when_empty", None) != "flat":
        problem = f"{name} returned no rows, so it is not used. Check its table and `query`."
        return [origin.arrival(name, "", refusing(problem))]
    if not result.rows:
        arrivals.run.warnings.append(_taken_as_flat(name, "now"))
    return [Spool(arrivals, origin).arrival(name, result.as_csv(), written_at=utc_now())]


def _history(arrivals: Arrivals, origin: Origin, name: str) -> list[Arrival]:
    """Rates or P&L, from the last date back."""
    first, last = history_span(arrivals, origin)
    results: list[Result] = []
    day = last
    with _database(arrivals, origin) as database:
        while day >= first:
            if (result := database.ask(day)).rows:
                results.append(result)
            day = _whole_from(database, result, day) - _DAY
    if results:
        return [Spool(arrivals, origin).arrival(name, joined(results).as_csv())]
    if first <= last:
        arrivals.refuse_if_new(origin, _never_any(name, first, last))
    return from_archive(arrivals, origin, [name])


def _whole_from(database: Database, result: Result, day: date) -> date:
    """A result of ``day <= :date`` spares asking for earlier dates. One of each series' latest
    quote reaches back too, but lacks what the others had then.
    """
    earliest = result.reaches_back_to
    if earliest is None or earliest >= day - _DAY:
        return day
    then = database.ask(earliest).rows
    return earliest if then and set(result.rows).issuperset(then) else day


def _snapshots(
    arrivals: Arrivals, origin: Origin, source: PositionsSource, stem: str, before: Iterable[str]
) -> list[Arrival]:
    """No rows are no delivery: the desk has not come, and its last snapshot stands in."""
    days, earlier = snapshot_dates(arrivals, origin, source)
    found = {each.name: each for each in from_archive(arrivals, origin, before)}
    if not days and not earlier:
        return list(found.values())
    spool, flat, emptied = Spool(arrivals, origin), [], []
    with _database(arrivals, origin) as database:
        for day in days:
            name, result = f"{stem}/{day}", database.ask(day)
            is_flat = not result.rows and source.when_empty == "flat" and name not in found
            if result.rows or is_flat:
                found[name] = spool.arrival(name, result.as_csv())
                flat += [day] * is_flat
            elif name in found and found[name].read() != result.as_csv():
                emptied.append(day)
        has_its_own = days and days[0] - _DAY in earlier and f"{stem}/{days[0]}" in found
        for day in () if has_its_own else earlier:
            if f"{stem}/{day}" in found:
                break
            if (result := database.ask(day)).rows:
                found[f"{stem}/{day}"] = spool.arrival(f"{stem}/{day}", result.as_csv())
                break
    if flat:
        arrivals.run.warnings.append(_taken_as_flat(stem, f"for {_span(flat)}"))
    # A table may keep its latest day alone, so only the dates that the run is for are spoken of.
    if emptied := [day for day in emptied if day >= (arrivals.run.request.first or days[-1])]:
        arrivals.run.warnings.append(
            f"{stem} now returns no rows for {_span(emptied)}, and what it delivered is kept. To "
            f"drop that, use `varflow withdraw`."
        )
    if not found:
        arrivals.refuse_if_new(origin, _never_any(stem, min(days + earlier), max(days + earlier)))
    return list(found.values())


def _span(days: list[date]) -> str:
    return f"{days[0]}" if len(days) == 1 else f"{len(days):,} dates from {days[0]} to {days[-1]}"


def _taken_as_flat(name: str, when: str) -> str:
    return f'{name} returned no rows {when}. With when_empty = "flat", its desk is taken as flat.'


def _never_any(name: str, first: date, last: date) -> str:
    return (
        f"{name} returned no rows for any :date from {first} to {last}. Check its table and "
        f"`query`."
    )
