"""The factor moves behind a day's loss, in words."""

import math

import polars as pl

from varflow.core.series import Declared, SeriesKey, series_key

MOST_CAUSES = 3
# A part that is smaller than this share of the loss did not cause it.
MATERIAL = 0.05


def with_causes(exceedances: pl.DataFrame, moves: pl.DataFrame, declared: Declared) -> pl.DataFrame:
    """Add ``causes``: the largest parts of each loss, as "USD.Z10 +14.2 bp (-1,250,000); ...".

    ``moves`` has a row for each date and book: its ``hypothetical`` and ``first_order`` P&L, and
    ``worst``, a list of series with their ``move`` (return) and ``pnl`` (exposure x return).
    """
    days = exceedances.select("date", "book", "kind", "pnl").unique()
    days = days.join(moves, on=["date", "book"])
    causes = [_causes(day, declared) for day in days.iter_rows(named=True)]
    keys = ["date", "book", "kind"]
    named = days.select(*keys, causes=pl.Series(causes, dtype=pl.String))
    return exceedances.join(named, on=keys, how="left", maintain_order="left")


def move_in_words(key: SeriesKey, move: float) -> str:
    """A return as a trader would quote it."""
    if key.years:
        return f"{-1e4 * move / key.years:+z.1f} bp"
    if key.returns == "absolute":
        return f"{move:+z,.2f}{' bp' if key.risk_class == 'spread' else ''}"
    return f"{math.expm1(move):+z.2%}"


def _causes(day: dict, declared: Declared) -> str | None:
    parts = [
        (
            part["pnl"],
            part["series"],
            move_in_words(series_key(part["series"], declared), part["move"]),
        )
        for part in day["worst"] or ()
    ]
    parts.append((day["hypothetical"] - day["first_order"], "non-linear", "effects"))
    parts.append((day["pnl"] - day["hypothetical"], "actual less", "hypothetical"))
    largest = sorted(parts)[:MOST_CAUSES]
    least = max(MATERIAL * day["pnl"], largest[0][0])
    decimals = 0 if day["pnl"] < -1000 else 2
    words = [f"{name} {how} ({pnl:,.{decimals}f})" for pnl, name, how in largest if pnl <= least]
    return "; ".join(words) if largest[0][0] < 0 else None
