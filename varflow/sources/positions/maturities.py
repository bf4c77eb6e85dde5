"""Maturities that a file gives in other ways: as a term, or as adjusted to a business day."""

import re
from fractions import Fraction

import numpy as np
import polars as pl

from varflow.conventions.calendars import known_calendar
from varflow.conventions.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    MAX_TENOR_YEARS,
    add_months,
    month_of,
    roll_by_calendar,
    tenor_length,
)
from varflow.core.coded import Coded
from varflow.core.text import folded, shown
from varflow.products.registry import PRODUCTS
from varflow.sources.formats.records import BLANKS, Records

_WRITTEN_TENOR = re.compile(
    r"(?:(?P<years>\d{1,9}(?:[.,]\d{1,4})?) ?y(?:rs?|ears?)?)? ?"
    r"(?:(?P<months>\d{1,9}) ?m(?:os?|onths?)?)?"
    r"|(?P<count>\d{1,9}) ?(?P<unit>[dw])(?:ays?|ks?|eeks?)?",
    re.ASCII,
)
_NEED_MATURITY = [name for name, product in PRODUCTS.items() if "maturity" in product.needs]
_TAKE_MATURITY = [name for name, product in PRODUCTS.items() if "maturity" in product.columns]


def tenor_of(text: str) -> str | None:
    """A tenor as a whole number of one unit: 1.5Y and 1Y6M are 18M."""
    if text.startswith("-"):
        length = tenor_of(text.lstrip("-"))
        return length and f"-{length}"
    found = _WRITTEN_TENOR.fullmatch(folded(text))
    if not found or not found[0]:
        return None
    if found["unit"]:
        return f"{int(found['count'])}{found['unit'].upper()}"
    years = Fraction((found["years"] or "0").replace(",", "."))
    if found["months"] is None and years.denominator == 1:
        return f"{years}Y"
    months = 12 * years + int(found["months"] or 0)
    return f"{months}M" if months.denominator == 1 else None


def _term(text: str) -> tuple[int, int] | None:
    """Months and days. A bare number is of years."""
    tenor = tenor_of(text) or tenor_of(f"{text}Y")
    months, days = tenor_length(tenor) if tenor else (0, 0)
    return (months, days) if 0 < months / 12 + days / 365.25 <= MAX_TENOR_YEARS else None


def _lengths(name: str, lengths: dict[str, tuple[int, int] | None]) -> list[pl.Expr]:
    known = {text: length for text, length in lengths.items() if length}
    return [
        pl.col(name).replace_strict(
            {text: length[part] for text, length in known.items()},
            default=None,
            return_dtype=pl.Int64,
        )
        for part in (0, 1)
    ]


def mature_after_terms(records: Records) -> None:
    """`term` counts from `start`, or from an option's `expiry`, where `maturity` is blank."""
    if "term" not in records.cells.columns:
        return
    kinds = {"": pl.Date, "_tenor": pl.String}
    cells = records.cells.with_columns(
        records.col(name + form).cast(dtype).alias(name + form)
        for name in ("start", "expiry", "maturity")
        for form, dtype in kinds.items()
    )

    def is_blank(name: str) -> pl.Expr:
        return pl.col(name).is_null() & pl.col(f"{name}_tenor").is_null()

    kind, term = pl.col("type"), pl.col("term")
    is_wanted = kind.is_in(_NEED_MATURITY) | (kind.is_in(_TAKE_MATURITY) & is_blank("expiry"))
    is_used = is_wanted & is_blank("maturity") & ~term.str.to_lowercase().is_in(BLANKS)
    from_expiry = is_blank("start") & (kind == "swaption")
    start, start_tenor = (
        pl.when(from_expiry).then(f"expiry{form}").otherwise(f"start{form}") for form in kinds
    )
    cells = cells.with_columns(since=start_tenor)
    months, days = _lengths(
        "term", {each: _term(each) for each in cells["term"].unique().drop_nulls()}
    )
    wait = {each: tenor_length(each) for each in cells["since"].unique().drop_nulls()}
    months_away, days_away = _lengths("since", {**wait})
    all_months, all_days = months + months_away, days + days_away
    tenor = (
        pl.when(all_days == 0)
        .then(pl.format("{}M", all_months))
        .when(all_months == 0)
        .then(pl.format("{}D", all_days))
    )
    day = start.dt.offset_by(pl.format("{}mo{}d", months, days))
    faults = {
        "is no term. Give years, or a tenor such as 10Y or 6M.": months.is_null(),
        "counts from `start`, which is blank. Fill it in, or give the term as `maturity`.": (
            start.is_null() & start_tenor.is_null()
        ),
        "and `start` mix months and days. Give `start` as a date.": (
            start_tenor.is_not_null() & tenor.is_null()
        ),
    }
    for fault, holds in faults.items():
        records.problems.add(
            records.problems.without_bad_rows(
                cells.filter(is_used & holds).with_columns(fault=pl.lit(fault))
            ),
            lambda row: f"term {shown(row['term'])} {row['fault']}",
        )
    records.cells = cells.with_columns(
        maturity=pl.when(is_used).then(day).otherwise("maturity"),
        maturity_tenor=pl.when(is_used).then(tenor).otherwise("maturity_tenor"),
    ).drop("since")


def unadjust_maturities(positions: pl.DataFrame) -> pl.DataFrame:
    """An amortising trade whose maturity is an anniversary, adjusted, rolls on the anniversary.

    Counted back from the adjusted date, it would begin with a stub and repay on other days.
    """
    calendars = [
        name for name in positions["calendar"].unique().drop_nulls() if known_calendar(name)
    ]
    limits = pl.date(FIRST_YEAR, 1, 1), pl.date(LAST_YEAR, 12, 31)
    if positions["amortisation"].null_count() == positions.height:
        return positions
    rows = positions.with_columns(pl.col("calendar").fill_null("WEEKENDS")).with_row_index()
    rows = rows.filter(
        pl.col("amortisation") != 0,
        pl.col("calendar").is_in([*calendars, "WEEKENDS"]),
        pl.all_horizontal(pl.col("start", "maturity").is_between(*limits)),
        pl.col("start") < pl.col("maturity"),
    )
    if rows.is_empty():
        return positions
    starts, written = (
        rows[name].to_physical().to_numpy().astype(int) for name in ("start", "maturity")
    )
    months = 12 // rows["frequency"].fill_null(2).clip(1, 12).to_numpy().astype(int)
    # Following may have carried the date into the next month.
    periods = np.rint((month_of(written) - month_of(starts)) / months - 0.01).astype(int)
    anniversaries, is_bond = (
        add_months(starts, periods * months),
        (rows["type"] == "bond").to_numpy(),
    )
    own = Coded.of(rows["calendar"])
    adjusted = np.where(
        is_bond,
        roll_by_calendar(anniversaries, own, "following"),
        roll_by_calendar(anniversaries, own, "modified following"),
    )
    days = pl.Series(np.where((adjusted == written) & (periods > 0), anniversaries, written))
    maturities = (
        positions["maturity"].clone().scatter(rows["index"], days.cast(pl.Int32).cast(pl.Date))
    )
    return positions.with_columns(maturities)
