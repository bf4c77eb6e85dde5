"""What a source offers now, wherever it is."""

from collections.abc import Iterable

from varflow.sources.download import is_url
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin
from varflow.tasks.ingest.places.disk import on_disk
from varflow.tasks.ingest.places.queries import queried
from varflow.tasks.ingest.places.stores import in_store
from varflow.tasks.ingest.places.web import downloaded_positions, downloads


def offered(arrivals: Arrivals, origin: Origin) -> Iterable[Arrival]:
    """A stored file that is not among these has gone, unless it was downloaded."""
    source = origin.source
    if source.is_on_disk:
        return on_disk(arrivals, origin)
    if source.database:
        return queried(arrivals, origin)
    if not is_url(source.path):
        return in_store(arrivals, origin)
    return (downloaded_positions if origin.kind == "positions" else downloads)(arrivals, origin)
