"""Which levels of the book tree do without the trades that cannot be valued, and which fail."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varflow.core.books import FIRM, BookTree, lineage, with_parents
from varflow.core.errors import first_few
from varflow.pricing.portfolio import Portfolio
from varflow.pricing.trades import Trades

_BOOKS_NAMED = 5


class Levels(NamedTuple):
    """By level: why it has no figures; or what its figures leave out."""

    failures: dict[str, str]
    left_out: dict[str, str]


def sort_levels(
    trades: Trades, portfolio: Portfolio, most: float, unusable: Mapping[str, str]
) -> Levels:
    """``most`` is the share of a level's gross notional that may be left out."""
    affected = with_parents({**portfolio.failures, **unusable})
    if not (most and portfolio.failures):
        return Levels(affected, {})
    tree, barred = BookTree.over(portfolio.groups), with_parents(unusable)
    totals = tree.add_up(trades.gross_by_book(portfolio))
    levels = Levels({}, {})
    for book, reason in affected.items():
        if book in barred:
            levels.failures[book] = unusable.get(book) or portfolio.failures.get(book, barred[book])
            continue
        valued, unvalued, count = totals[tree.index[book]]
        share = unvalued / (valued + unvalued) if valued else 1.0
        if np.isnan(unvalued):
            levels.failures[book] = f"{reason} The size of what cannot be valued is not known."
        elif share > most:
            levels.failures[book] = (
                f"{reason} What cannot be valued is {_percent(share)} of its gross notional, and "
                f"max_unvalued is {_percent(most)}."
            )
        else:
            what = "1 trade" if count == 1 else f"{count:,.0f} trades"
            levels.left_out[book] = (
                f"Leaves out {what} that cannot be valued: {_percent(share)} of its gross notional."
            )
    return levels


def left_out_reasons(portfolio: Portfolio, levels: Levels) -> list[str]:
    """For each book whose trades some level leaves out: which, why, and from where."""
    tops = {
        book: next((level for level in lineage(book) if level in levels.left_out), None)
        for book in portfolio.failures
    }
    books = [book for book, top in tops.items() if top]
    reasons = [
        f"Trades of {book} are left out of {'the firm' if tops[book] == FIRM else tops[book]}'s "
        f"figures{f', and {book} has none' if book in levels.failures else ''}. "
        f"{portfolio.failures[book]}"
        for book in books[:_BOOKS_NAMED]
    ]
    if others := books[_BOOKS_NAMED:]:
        reasons.append(f"Trades of {first_few(others, _BOOKS_NAMED)} are left out too.")
    return reasons


def _percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"
