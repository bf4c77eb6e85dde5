"""Totals and subtotals among the rows of a positions file, which are no positions."""

from dataclasses import replace

import polars as pl

from varflow.core.text import counted, shown
from varflow.products.issues import Suspicion
from varflow.sources.formats.numbers import NumberColumn, read_numbers
from varflow.sources.formats.problems import Problems
from varflow.sources.formats.records import BLANKS, Records

_TOTAL = (
    r"((sub|sous)[- ]?)?(totals?|totale|totaal|totalt)|(zwischen|gesamt)?summe|gesamt|sum|итого"
)
_LABEL = rf"(?i)^\W*({_TOTAL})\b|\b({_TOTAL})\W*$|[合小総总][計计]"
_WHOLE = r"(?i)^\W*(all|all \w+|overall|portfolio|account|net|net assets?( value)?|nav|balance)\W*$"
_CERTAIN = (
    r"(?i)^\W*((account|accounts|grand|portfolio|fund|book|desk|report|net|positions?) totals?"
    r"|sub[- ]?totals?\b.*|totals? (for|of) .*|total (account|portfolio|holdings|positions"
    r"|investments|(net )?assets|(market )?value))\W*$"
)
_NAME = r"(?i)total (return|bond|stock|market|world|intl|international|system|produce|s\.?[ae]\b)"
# A part of every label, which is much quicker to look for.
_HINT = r"(?i)tot|sum|gesamt|итого|計|计|all|portfolio|account|net|nav|balance"
_SIZES = ("market_value", "notional", "quantity")


def is_labelled(cells: pl.Series) -> pl.Series:
    texts = cells.filter(cells.str.contains(_HINT)).unique()
    if len(texts):
        texts = texts.filter(texts.str.contains(f"{_LABEL}|{_WHOLE}") & ~texts.str.contains(_NAME))
    return cells.is_in(texts.implode()).fill_null(False)


def leave_out_totals(records: Records) -> list[Suspicion]:
    """A row that is labelled as a total goes if it adds up other rows, or lacks what they all have.

    Any other such row stays, and is doubted: a stock may be called Total.
    """
    raw = records.raw
    places = [*records.places.get("id", ()), *records.places.get("book", ()), 0, 1]
    places = [*places, *records.places.get("type", ()), *records.places.get("currency", ())]
    texts = [records.as_written(place) for place in dict.fromkeys(places) if place < len(raw.names)]
    labels = [pl.when(is_labelled(each)).then(each) for each in texts]
    cells = records.cells.with_columns(label=pl.coalesce(labels))
    if cells["label"].null_count() in (0, cells.height):
        return []
    label = pl.col("label")
    has_label = label.is_not_null()
    lacks = pl.any_horizontal(
        False,
        *(
            pl.col(name).is_null() & ~(pl.col(name).is_null() & ~has_label).any()
            for name in ("id", "book", "type", "currency")
        ),
    )
    is_named = label.str.contains(_LABEL)
    is_total = _adds_up(records, cells) | label.str.contains(_CERTAIN) | (is_named & lacks)
    cells = cells.with_columns(is_total=(has_label & is_total).fill_null(False))
    if (totals := cells.filter("is_total")).height:
        records.notes.append(
            f"{raw.name}: left out {counted(totals.height, 'total')} from line "
            f"{totals['line'][0]}, starting {shown(totals['label'][0])}."
        )
    kept = cells.filter(~pl.col("is_total"))
    records.cells = kept.drop("label", "is_total")
    doubted = kept.filter(is_named & (label.len().over(label) == 1))["line"].implode()
    detail = "It is labelled as a total, but adds up no other rows. If it is one, use leave_out."
    return [Suspicion("total_row", pl.col("line").is_in(doubted), detail)]


def _adds_up(records: Records, cells: pl.DataFrame) -> pl.Series:
    """Whether a figure is the sum of the plain rows from an earlier label, or to a later one."""
    columns = [NumberColumn(records.of(name), BLANKS) for name in _SIZES if name in cells.columns]
    sizes = read_numbers(
        [replace(each, optional=True) for each in columns],
        records.raw.origin,
        records.source.decimal,
        Problems(records.raw.name),
    )
    is_plain, adds_up = cells["label"].is_null(), pl.repeat(False, cells.height, eager=True)
    size, above, count = pl.col("size"), pl.col("above"), pl.col("count")
    for values in sizes:
        running = pl.DataFrame({"size": values, "is_plain": is_plain}).with_row_index()
        running = running.with_columns(
            above=(size.fill_null(0) * pl.col("is_plain")).cum_sum(),
            count=pl.col("is_plain").cum_sum().cast(pl.Int64),
        )
        labelled = running.filter(~pl.col("is_plain"))
        ends = [pl.DataFrame({"above": [0.0], "count": [0]}), running.tail(1), labelled]
        bounds = pl.concat([each.select(other="above", others="count") for each in ends])
        for sign in (1, -1):
            nearest = labelled.with_columns(wanted=above - sign * size).drop_nulls("wanted")
            nearest = nearest.sort("wanted").join_asof(
                bounds.sort("other"), left_on="wanted", right_on="other", strategy="nearest"
            )
            rows = (count - pl.col("others")) * sign
            # Each figure that is added may have been rounded.
            slack = pl.min_horizontal(0.5 * rows, 1e-4 * size.abs())
            is_sum = (
                (rows > 1) & (size != 0) & ((pl.col("wanted") - pl.col("other")).abs() <= slack)
            )
            adds_up = adds_up.scatter(nearest.filter(is_sum)["index"], True)
    return adds_up
