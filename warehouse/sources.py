"""The keys under which sources' pasts are stored."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import TYPE_CHECKING, TypeVar

from varflow.settings.sources import Source

if TYPE_CHECKING:
    from varflow.warehouse.store import Store

S = TypeVar("S", bound=Source)


def keyed(store: "Store", kind: str, sources: Sequence[S]) -> dict[str, S]:
    """A source's key is its path, numbered if shared. A name keeps the key that it first had."""
    named = _named(store, kind)
    keys: dict[int, str] = {}
    for place, source in enumerate(sources):
        if source.name in named and named[source.name] not in keys.values():
            keys[place] = named[source.name]
    for place, source in enumerate(sources):
        path = source.place
        free = (f"{path} ({number})" if number > 1 else path for number in count(1))
        keys.setdefault(place, next(key for key in free if key not in keys.values()))
    return {keys[place]: source for place, source in enumerate(sources)}


def new_names(store: "Store", kind: str, sources: Mapping[str, Source]) -> list[dict[str, str]]:
    """The rows that ``source_names`` lacks."""
    named = _named(store, kind)
    return [
        {"kind": kind, "name": source.name, "source": key}
        for key, source in sources.items()
        if source.name and named.get(source.name) != key
    ]


def _named(store: "Store", kind: str) -> dict[str, str]:
    return dict(
        store.rows(
            "select name, source from source_names where kind = $kind order by batch", kind=kind
        )
    )
