"""Files at an HTTP address."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from varflow.core.digest import sha256
from varflow.core.errors import VarflowError
from varflow.core.secrets import without_credentials
from varflow.settings.sources import DEFAULT_YEARS
from varflow.sources.download import Validators, addresses, download
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin
from varflow.tasks.ingest.places.afar import asked_or_as_before


def downloads(arrivals: Arrivals, origin: Origin) -> Iterator[Arrival]:
    """Of yearly addresses, only the last two can change."""
    year = date.today().year
    first_year = getattr(origin.source, "first_year", None) or year - DEFAULT_YEARS
    every = addresses(origin.source.path, first_year, year) if arrivals.run.request.online else []
    for address in every:
        name = without_credentials(address)
        feed = origin.feed(name)
        if not arrivals.may_ask(feed):
            continue
        kept = arrivals.run.project.archived(origin.stored.get(name, "none"))
        have = kept.exists() and not arrivals.forced
        known = Validators(*arrivals.validators.get(feed, ())) if have else None
        try:
            reply = None if have and address not in every[-2:] else download(address, known)
        except VarflowError as error:
            arrivals.outcomes[feed] = error
            continue
        arrivals.outcomes[feed] = None
        if reply is None:
            yield origin.arrival(name, origin.stored[name], kept.read_bytes, downloaded=True)
            continue
        arrivals.new_validators[feed] = [reply.validators.etag, reply.validators.last_modified]
        content = reply.content
        yield origin.arrival(name, sha256(content), partial(bytes, content), downloaded=True)


def downloaded_positions(arrivals: Arrivals, origin: Origin) -> list[Arrival]:
    name = origin.source.place

    def ask() -> list[Arrival]:
        reply = download(origin.source.path)
        assert reply is not None
        read = partial(bytes, reply.content)
        return [origin.arrival(name, sha256(reply.content), read)]

    return asked_or_as_before(arrivals, origin, ask, [name])
