"""The trades that `varflow hedge` may use."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from varflow.api.inputs import Inputs
from varflow.api.what_if import valued_trades
from varflow.core.errors import InputError, nearest
from varflow.var.risk_day import RiskDay

# Searching more ids than this for a near miss would take longer than it is worth.
MOST_IDS_SEARCHED = 20_000


def candidate_trades(
    inputs: Inputs, day: RiskDay, files: Sequence[Path | pl.DataFrame], ids: Sequence[str]
) -> RiskDay | None:
    """Proposed trades from files, and trades that the books hold, alone in the day's market."""
    if not files and not ids:
        return None
    known = day.positions["id"]
    for name in ids:
        if name not in known:
            suggestion = nearest(name, known.head(MOST_IDS_SEARCHED).to_list())
            raise InputError(f'The books hold no trade "{name}". {suggestion}')
    positions = day.positions.filter(pl.col("id").is_in(ids))
    if files:
        proposed = valued_trades(inputs, day, files).positions
        if twice := proposed.filter(pl.col("id").is_in(ids))["id"].to_list():
            raise InputError(f'A held and a proposed hedge share the id "{twice[0]}". Rename one.')
        positions = pl.concat([positions, proposed])
    return inputs.holding(day, positions)
