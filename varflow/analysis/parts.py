"""The ways to cut a book into parts: by the series that move, or by the positions that it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import polars as pl

from varflow.analysis.curve_parts import curve_moves, rates_and_spread
from varflow.analysis.linear import LinearVar
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.books import depth, lineage
from varflow.core.coded import Coded
from varflow.core.errors import InputError, nearest
from varflow.core.text import name_key
from varflow.pricing.portfolio import Portfolio
from varflow.products.claims.levels import NONE
from varflow.products.labels import label_names, label_values
from varflow.var.risk_day import RiskDay, book_row

By = Literal["series", "risk_class", "currency", "book", "trade", "spread", "curve"]
BY_SERIES = ("series", "risk_class", "currency")
BY_CURVE_MOVES = {"spread": rates_and_spread, "curve": curve_moves}

# More parts than this are more than anyone reads, and each costs two more VaRs.
MOST_PARTS = 1_000
BLOCK_CELLS = 16_000_000


@dataclass(frozen=True)
class LinearParts:
    """Parts whose ``exposures`` add up to a book's. An amount is a net exposure or a value."""

    names: list[str]
    exposures: FloatMatrix
    amounts: Floats


def checked(by: str, day: RiskDay) -> str:
    """One of ``By``, or else one of the positions' labels."""
    known = get_args(By)
    if (spelled := by.strip().lower().replace("-", "_")) in known:
        return spelled
    labels = label_names(day.positions)
    if own := [label for label in labels if name_key(label) == name_key(by)]:
        return own[0]
    raise InputError(
        f'A book cannot be split by "{by}". {nearest(by, [*known, *labels])}\nTo split it by a '
        f"column of your own, name that in `labels` under [[positions]], and use `varflow run`."
    )


def is_by_positions(by: str) -> bool:
    return by not in (*BY_SERIES, *BY_CURVE_MOVES)


def linear_parts(linear: LinearVar, book: str, by: str, top: int | None) -> LinearParts:
    """The largest component first. Curves' moves keep their own order, unless cut to ``top``."""
    day, whole = linear.day, linear.of_book(book)
    slope = linear.slope(whole)
    if is_by_positions(by):
        portfolio = portfolio_of_parts(day, book, by)
        components = np.concatenate([linear.of_groups(each) @ slope for each in _blocks(portfolio)])
        portfolio = regrouped(portfolio, *largest(portfolio.groups, components, top))
        return LinearParts(list(portfolio.groups), linear.of_groups(portfolio), portfolio.values)
    if by in BY_SERIES:
        labels = series_labels(day, by)
        parts = {
            name: whole * (labels == name) for name in sorted(set(labels[whole != 0].tolist()))
        }
    else:
        parts = BY_CURVE_MOVES[by](day.market, whole)
    names = list(parts)
    exposures = np.array(list(parts.values())).reshape(len(names), len(whole))
    if by in BY_SERIES or top is not None:
        names, places = largest(names, exposures @ slope, top)
        exposures = gathering(names, places) @ exposures
    amounts = exposures.sum(axis=1) if by in BY_SERIES else np.full(len(names), np.nan)
    return LinearParts(names, exposures, amounts)


def series_labels(day: RiskDay, by: str) -> np.ndarray:
    """The part that each series belongs to."""
    field = "name" if by == "series" else by
    return np.array([getattr(day.market.key(name), field) for name in day.dataset.series])


def portfolio_of_parts(day: RiskDay, book: str, by: str) -> Portfolio:
    """A book's trades, alone or by a label; or the books directly under it, and its own trades."""
    portfolio, leaves = day.portfolio, day.tree.members[book_row(day, book)]
    if by != "book":
        held = np.flatnonzero(np.isin(portfolio.group_of, leaves))
        places = np.full(len(portfolio.group_of), NONE)
        if by == "trade":
            parts = Coded(np.arange(len(held)), list(_trade_names(day, held)))
        else:
            parts = Coded.of(label_values(day.positions, by).gather(held).fill_null(f"(no {by})"))
        places[held] = parts.codes
        return replace(portfolio, groups=tuple(parts.values), failures={}, group_of=places)
    below = [lineage(portfolio.groups[leaf])[: depth(book) + 2][-1] for leaf in leaves]
    names, codes = np.unique(np.array(below, object), return_inverse=True)
    places = np.full(len(portfolio.groups), NONE)
    places[leaves] = codes
    return regrouped(portfolio, names.tolist(), places)


def regrouped(portfolio: Portfolio, names: Sequence[str], places: Ints) -> Portfolio:
    """Each group moves to its place among ``names``, or is left out if that is ``NONE``."""
    group_of = np.append(places, NONE)[portfolio.group_of]
    return replace(portfolio, groups=tuple(names), failures={}, group_of=group_of)


def largest(names: Sequence[str], components: Floats, top: int | None) -> tuple[list[str], Ints]:
    """The names to list, largest first, and each part's place among them. The rest share one."""
    if top is not None and top < 1:
        raise InputError(f"--top is {top}. Give the number of parts to list: 1 or more.")
    order, count = np.argsort(-np.abs(components), kind="stable"), top or MOST_PARTS
    places = np.empty(len(order), np.int64)
    places[order] = np.minimum(np.arange(len(order)), count)
    rest = [f"({len(order) - count:,} more)"] if len(order) > count else []
    return [*(names[part] for part in order[:count]), *rest], places


def gathering(names: Sequence[str], places: Ints) -> Bools:
    """Names by parts: which parts each name stands for."""
    return np.arange(len(names))[:, np.newaxis] == places


def _trade_names(day: RiskDay, rows: Ints) -> tuple[str, ...]:
    """An id that several books hold is followed by its book."""
    name, in_book = pl.col("id"), pl.format("{} ({})", "id", "book")
    trades = day.positions.select("id", "book")[rows]
    return tuple(
        trades.select(pl.when(name.is_unique()).then(name).otherwise(in_book))["id"].to_list()
    )


def _blocks(portfolio: Portfolio) -> Iterator[Portfolio]:
    """A million trades by hundreds of series would not fit in memory at once."""
    size, length = len(portfolio.groups), max(1, BLOCK_CELLS // len(portfolio.market.series))
    for start in range(0, max(1, size), length):
        names = portfolio.groups[start : start + length]
        places = np.full(size, NONE)
        places[start : start + length] = np.arange(len(names))
        yield regrouped(portfolio, names, places)
