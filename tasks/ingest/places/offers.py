"""What a source offers now, wherever it is."""

from collections.abc import Iterator

from varflow.sources.download import is_url
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin
from varflow.tasks.ingest.places.disk import on_disk
from varflow.tasks.ingest.places.web import downloads


def offered(arrivals: Arrivals, origin: Origin) -> Iterator[Arrival]:
    if origin.kind == "rates" and is_url(origin.source.path):
        return downloads(arrivals, origin)
    return on_disk(arrivals, origin)
