"""A feed is a positions file's path with its date and time taken out."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from varflow.core.errors import InputError
from varflow.settings.sources import DateOrder
from varflow.sources.formats.dates import dates_in_path

_PLACE = "{date}"
_TIME = (
    r"(?:[-_. T]{0,2}(?:[01]\d|2[0-3])[-_.:h]?[0-5]\d(?:[-_.:]?[0-5]\d(?:\.?\d{3,6})?)?Z?(?!\d))"
)
_TIME_AFTER_DATE = re.compile(rf"(?<=\x00){_TIME}", re.IGNORECASE)
# In a dated folder, the time may be in the file's name or be a folder of its own.
_TIME_ALONE = re.compile(
    r"(?<![a-z0-9])(?:[01]\d|2[0-3])[-.:h][0-5]\d(?:[-.:][0-5]\d)?(?!\d)", re.I
)
_SERVER = re.compile(r"[^/]*://[^/]*")


class Feed(NamedTuple):
    """``name`` is shown. ``key`` is one for eq.csv, eq_2024-03-11.csv and 2024-03-12/EQ.csv."""

    key: str
    name: str
    # Of two files, the later has the greater.
    order: tuple[date, str]
    is_timed: bool


@lru_cache(maxsize=100_000)
def feed_of(path: str, order: DateOrder | None = None) -> Feed:
    try:
        found = dates_in_path(path, order)
    except InputError:
        found = []
    name = path
    for start, stop, _ in reversed(found):
        name = f"{name[:start]}\0{name[stop:]}"
    as_written = name
    name = _TIME_AFTER_DATE.sub("", name)
    # The figures of a server's address are no time.
    start = server.end() if (server := _SERVER.match(name)) else 0
    name = name[:start] + _TIME_ALONE.sub("\0", name[start:]) if found else name
    is_timed, name = name != as_written, name.replace("\0", _PLACE)
    return Feed(feed_key(name), name, (found[-1][2] if found else date.min, path), is_timed)


def feed_key(name: str) -> str:
    """Also of a feed as a person may write it, with a star or nothing for its date."""
    bare = re.sub(r"\{date\}|\*|yyyy-?mm-?dd", "", name.replace("\\", "/").casefold())
    parts = (re.sub(r"[-_ ]+", "_", part) for part in bare.split("/"))
    return "/".join(filter(None, (re.sub(r"_(?=\.)", "", part).strip("_") for part in parts)))
