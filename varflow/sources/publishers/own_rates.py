"""A firm's own files, whose columns are series names or currency pairs."""

import re

from varflow.core.series import TWO_PART_NAME, series_key
from varflow.sources.publishers.meanings import ColumnHeading, Meaning, Publisher, currency_pair

_TWO_PARTS = re.compile(f"(?=.*[A-Z]){TWO_PART_NAME}")


def named(series: str) -> Meaning:
    """What a series holds when nothing more is said: a yield is a continuous zero rate."""
    known = series_key(series)
    if known.risk_class == "fx":
        return Meaning(series, basis="USD")
    if known.years is not None:
        return Meaning(series, "zero", "continuous")
    return Meaning(series)


def meaning(heading: ColumnHeading) -> Meaning | None:
    for place, label in enumerate(map(str.upper, heading.labels)):
        # Any two-part name may be a user's own series, but only as the column's name: a title
        # such as rates.csv may stand above it by chance.
        if series_key(label).is_standard or (place == 0 and _TWO_PARTS.fullmatch(label)):
            return named(label)
        if pair := currency_pair(label):
            return pair
    return None


PUBLISHER = Publisher("own file", meaning)
