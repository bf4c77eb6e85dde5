"""The day of a time stamp. A market's midnight, written in UTC, falls on the day before."""

import polars as pl

from varflow.core.errors import InputError, Remedy
from varflow.core.text import shown

_STAMP = (
    r"(?i-u)[t ](?<hour>\d?\d):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,]\d+)?)? ?"
    r"(?<half>[ap]m)? ?(?<offset>z|utc|[-+]\d\d:?(?:\d\d)?)?$"
)
# The earliest time in UTC, in minutes, at which it is midnight in each zone.
_MIDNIGHTS = {
    22 * 60: "Europe/Berlin",
    21 * 60: "Europe/Athens",
    20 * 60: "Asia/Dubai",
    18 * 60 + 30: "Asia/Kolkata",
    17 * 60: "Asia/Bangkok",
    16 * 60: "Asia/Hong_Kong",
    15 * 60: "Asia/Tokyo",
    13 * 60: "Australia/Sydney",
    11 * 60: "Pacific/Auckland",
}
# No main market closes at the first, and New York does at the others.
_EUROPES_MIDNIGHT, _NEW_YORKS_CLOSES = 23 * 60, (20 * 60, 21 * 60)
_FRIDAY, _SUNDAY = 5, 7


def local_dates(
    texts: pl.Series, days: pl.Series, zone: str | None, name: str, notes: list[str]
) -> pl.Series:
    """The dates in ``zone``. Without one they are as written, unless that looks a day early."""
    if not texts.head(1000).str.contains(":", literal=True).any():
        return days
    stamps = _stamps(texts, days)
    if zone is None:
        _doubt_midnights(stamps, name, notes)
        return days
    utc = pl.col("day").cast(pl.Datetime) + pl.duration(minutes=pl.col("time") - pl.col("ahead"))
    local = utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.date()
    # Midnight with no offset is a plain date.
    is_plain = (pl.col("time") == 0) & pl.col("offset").is_null()
    return stamps.select(pl.coalesce(pl.when(~is_plain).then(local), "day")).to_series()


def _stamps(texts: pl.Series, days: pl.Series) -> pl.DataFrame:
    """``time`` of day and how far its offset is ``ahead`` of UTC, in minutes."""
    parts = texts.str.extract_groups(_STAMP).struct.unnest().with_columns(text=texts, day=days)
    hour, half = pl.col("hour").cast(pl.Int64), pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    offset = pl.col("offset").str.replace(":", "").str.pad_end(5, "0")
    offset = offset.cast(pl.Int64, strict=False).fill_null(0)
    return parts.with_columns(
        time=hour * 60 + pl.col("minute").cast(pl.Int64),
        ahead=offset.sign() * (offset.abs() // 100 * 60 + offset.abs() % 100),
    )


def _doubt_midnights(stamps: pl.DataFrame, name: str, notes: list[str]) -> None:
    time = pl.col("time")
    late = stamps.filter(time >= min(_MIDNIGHTS), time % 30 == 0, ahead=0).drop_nulls("day")
    weekdays = set(late["day"].dt.weekday())
    # A market's Friday is stamped on Thursday, and its Monday on Sunday.
    if late.is_empty() or _FRIDAY in weekdays:
        return
    times, is_utc = set(late["time"]), late["offset"].is_not_null().any()
    zone = next(zone for start, zone in _MIDNIGHTS.items() if start <= min(times))
    remedy = Remedy("timezone", f'"{zone}"')
    message = (
        f"{name}: {shown(late['text'][0])} looks like a market's midnight written in UTC, which "
        f"would put each quote on the day before its own. Give the market's zone, as in {remedy}; "
        f'or timezone = "UTC" to keep the dates as they are written.'
    )
    if _SUNDAY in weekdays or (is_utc and _EUROPES_MIDNIGHT in times):
        raise InputError(message, remedy)
    if is_utc and times & _MIDNIGHTS.keys() - {*_NEW_YORKS_CLOSES}:
        notes.append(message)
