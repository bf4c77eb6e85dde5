"""A firm's own files, whose columns are series names or currency pairs."""

import re

from varflow.core.series import standard_series
from varflow.sources.publishers.meanings import Heading, Meaning, Publisher, currency_pair

_TWO_PARTS = re.compile(r"(?=.*[A-Z])[A-Z0-9_-]+\.[A-Z0-9_-]+")


def named(series: str) -> Meaning:
    """What a series holds when nothing more is said: a yield is a continuous zero rate."""
    known = standard_series(series)
    if known and known.risk_class == "fx":
        return Meaning(series, basis="USD")
    if known and known.years is not None:
        return Meaning(series, "zero", "continuous")
    return Meaning(series)


def meaning(heading: Heading) -> Meaning | None:
    for place, label in enumerate(map(str.upper, heading.labels)):
        # Any two-part name may be a user's own series, but only as the column's name: a title
        # such as rates.csv may stand above it by chance.
        if standard_series(label) or (place == 0 and _TWO_PARTS.fullmatch(label)):
            return named(label)
        if pair := currency_pair(label):
            return pair
    return None


PUBLISHER = Publisher("own file", meaning)
