"""What a run says of the positions that it could not value, or valued with a doubt."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from varflow.core.arrays import Bools, Ints
from varflow.core.caveats import Caveat
from varflow.core.coded import Coded
from varflow.core.errors import first_few
from varflow.core.grouping import runs

Said = TypeVar("Said", str, Caveat)

_TRADES_NAMED = 3
_REASONS_GIVEN = 5


def failures_by_group(
    failures: list[tuple[Ints, str]], groups: Coded, positions: pl.DataFrame
) -> dict[str, str]:
    """For each group with a failed trade, the reasons and the trades that each applies to."""
    reasons: dict[str, list[str]] = {}
    for reason, trades in _by_message(failures).items():
        trades = trades[np.argsort(groups.codes[trades], kind="stable")]
        codes, firsts, counts = np.unique(
            groups.codes[trades], return_index=True, return_counts=True
        )
        shown = np.minimum(counts, _TRADES_NAMED)
        names = iter(_names(positions, trades[runs(firsts, shown)[1]]))
        for code, count, length in zip(codes, counts, shown, strict=True):
            affected = first_few([next(names) for _ in range(length)], length, count)
            reasons.setdefault(groups.values[code], []).append(f"{reason} This stops {affected}.")
    return {group: " ".join(_first_reasons(given)) for group, given in sorted(reasons.items())}


def warning_notes(
    warnings: list[tuple[Ints, Caveat]], is_live: Bools, positions: pl.DataFrame
) -> list[Caveat]:
    notes = []
    for warning, trades in _by_message(warnings).items():
        if len(live := trades[is_live[trades]]):
            notes.append(replace(warning, message=f"{warning}: {name_trades(positions, live)}."))
    return notes


def inactive_note(is_traded: Bools, is_over: Bools) -> list[Caveat]:
    counts = {
        "matured or expired": np.count_nonzero(is_traded & is_over),
        "not yet traded": np.count_nonzero(~is_traded),
    }
    parts = [f"{count:,} {state}" for state, count in counts.items() if count]
    message = f"Positions that contribute nothing: {', '.join(parts)}."
    return [Caveat("inactive_positions", message)] if parts else []


def name_trades(positions: pl.DataFrame, trades: Ints) -> str:
    """The first few of these rows, with where they came from, and how many more there are."""
    return first_few(_names(positions, trades[:_TRADES_NAMED]), _TRADES_NAMED, len(trades))


def _by_message(marked: list[tuple[Ints, Said]]) -> dict[Said, Ints]:
    parts: dict[Said, list[Ints]] = {}
    for trades, message in marked:
        parts.setdefault(message, []).append(trades)
    return {message: np.unique(np.concatenate(trades)) for message, trades in parts.items()}


def _names(positions: pl.DataFrame, trades: Ints) -> list[str]:
    columns = (positions[name].gather(trades).to_list() for name in ("id", "file", "line"))
    return [
        f"{name} ({file}, line {line})" if file else str(name)
        for name, file, line in zip(*columns, strict=True)
    ]


def _first_reasons(reasons: list[str]) -> list[str]:
    more = len(reasons) - _REASONS_GIVEN
    return reasons[:_REASONS_GIVEN] + ([f"Further reasons: {more:,}."] if more > 0 else [])
