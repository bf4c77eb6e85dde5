"""What a new version of a file of dated values changes. Rows are (date, name, value, ...)."""

from datetime import date

import polars as pl

KEY = ["date", "name"]
TERMS = ["value", "quote", "basis"]


def changed(stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    return new.join(stored, on=[*KEY, *TERMS], how="anti")


def may_withdraw(stored: pl.DataFrame, new: pl.DataFrame, today: date) -> bool:
    """Spares reading the previous version on an ordinary night."""
    if new.is_empty():
        return False
    day = pl.col("date")
    inside = day.is_between(new["date"].min(), new["date"].max()) | (day > today)
    return not stored.filter(inside).join(new, on=KEY, how="anti").is_empty()


def absences(
    stored: pl.DataFrame, previous: pl.DataFrame, new: pl.DataFrame, today: date
) -> pl.DataFrame:
    """The stored values that the previous version held and the new one lacks, where both hold the
    days on either side of the hole. One ``is_withdrawn`` if the hole is that one day.

    So is one dated after ``today``: it was a slip, and would come into use on its day.
    """
    rows = stored.select(KEY).sort("name", "date")
    for column, version in {"was": previous, "is": new}.items():
        held = version.select(*KEY, pl.lit(True).alias(column))
        rows = rows.join(held, on=KEY, how="left", maintain_order="left")
    rows = rows.with_columns(pl.col("was", "is").fill_null(False))
    is_absent, is_future = pl.col("was") & ~pl.col("is"), pl.col("date") > today
    is_side = pl.when(~is_absent).then(pl.col("was"))
    is_enclosed = (is_side.forward_fill() & is_side.backward_fill()).over("name")
    is_alone = (is_side.shift(1) & is_side.shift(-1)).over("name").fill_null(False)
    rows = rows.with_columns(is_withdrawn=is_alone | is_future, is_enclosed=is_enclosed)
    return rows.filter(is_absent, pl.col("is_enclosed") | is_future).select(*KEY, "is_withdrawn")
