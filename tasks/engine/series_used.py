"""Which series a stored result rests on, so that a change to any other leaves it standing.

A fingerprint digests all the factors of a window. Where that digest has changed, the revisions
since the result was stored must explain the change exactly, and be of no series that it used.
"""

import json
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from varflow.core.arrays import Bools
from varflow.core.series import family
from varflow.sql import query
from varflow.warehouse.ledger import Latest
from varflow.warehouse.store import Store

SeriesUsed = frozenset[str] | None
"""Names of series, and of their families. None is every series."""

_MODULUS = 2**64


class SeriesNote(NamedTuple):
    """Kept in a result's ledger entry: the series that books are exposed to, and all it read."""

    held: frozenset[str] = frozenset()
    read: SeriesUsed = None

    def __str__(self) -> str:
        return "\n".join("\t".join(sorted(names)) for names in self if names is not None)


def series_note(entry: Latest | None) -> SeriesNote:
    return _parsed(entry.output or "") if entry else SeriesNote()


@lru_cache(maxsize=256)
def _parsed(text: str) -> SeriesNote:
    return SeriesNote(*(frozenset(filter(None, part.split("\t"))) for part in text.split("\n")))


class FactorVersions:
    """The digest of each business day's factors, and what each of their revisions changed."""

    def __init__(self, store: Store) -> None:
        days = store.rows(query("market/business_days"))
        digests = np.array([0, *(int(output or "0", 16) for _, output in days)], np.uint64)
        self._totals: list[int] = digests.cumsum().tolist()
        row = {day: place for place, (day, _) in enumerate(days)}
        found = [each for each in store.rows(query("market/revisions")) if each[1] in row]
        self._batches = np.array([batch for batch, *_ in found], np.int64)
        self._rows = np.array([row[day] for _, day, *_ in found], np.int64)
        steps = [(int(new, 16) - int(old, 16)) % _MODULUS for _, _, old, new, _ in found]
        self._steps = np.array(steps, np.uint64)
        self._changed: list[str | None] = [series for *_, series in found]
        self._names = {text: text.split("\t") for text in set(self._changed) if text is not None}
        self.revised = frozenset(name for names in self._names.values() for name in names)
        self._reaching: dict[frozenset[str], Bools] = {}

    def digest(self, rows: range, less: int = 0) -> str:
        return f"{(self._totals[rows.stop] - self._totals[rows.start] - less) % _MODULUS:016x}"

    def still_hold(self, rows: range, digest: str, batch: int, used: frozenset[str]) -> bool:
        """Whether the series ``used`` are as they were when ``batch`` stored this ``digest``."""
        since = (self._batches > batch) & (rows.start <= self._rows) & (self._rows < rows.stop)
        then = self.digest(rows, less=int(self._steps[since].sum()))
        return then == digest and not self._reach(used)[since].any()

    def _reach(self, used: frozenset[str]) -> Bools:
        """A revision that names no series, as schema 2's do not, may be of any."""
        if used not in self._reaching:
            hit = {name for name in self.revised if is_used(name, used)}
            spared = {text for text, names in self._names.items() if hit.isdisjoint(names)}
            self._reaching[used] = np.array([text not in spared for text in self._changed], bool)
        return self._reaching[used]


def is_used(name: str, used: Collection[str]) -> bool:
    return name in used or family(name) in used


@lru_cache(maxsize=256)
def less_new_declarations(settings: str, earlier: str, used: frozenset[str]) -> str:
    """The settings' text, less what has been declared for series and curves that are not ``used``.

    A curve with a role takes another's place, so it counts whether or not it was used.
    """
    now, then = json.loads(settings), json.loads(earlier)
    series = {
        name: each
        for name, each in now["series"].items()
        if name in then.get("series", {}) or is_used(name, used)
    }
    curves = {
        name: each
        for name, each in now["curves"].items()
        if name in then.get("curves", {})
        or each["role"]
        or is_used(f"{name}.R030", used)
        or name in used
    }
    dropped = now["curves"].keys() - curves.keys()
    rates = [source for source in now["rates"] if source["curve"] not in dropped]
    return json.dumps(now | {"series": series, "curves": curves, "rates": rates})
