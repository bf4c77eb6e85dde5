"""Constant-maturity commodity prices from nearby futures contracts.

WTI.N01 is the contract that expires next, WTI.N02 the one after, and so on. With a share f of
the time between two expiries still to run, contract k has k - 1 + f months left, so the price
for m months is f N(m) + (1 - f) N(m + 1). On an expiry day that is wholly N(m + 1), and on the
next day almost wholly the same contract under its new name: a roll causes no return.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.arrays import Dates, Floats
from varflow.core.errors import InputError
from varflow.core.series import commodity_name, nearby_name
from varflow.market.grid import QuoteGrid
from varflow.settings.market import FuturesSettings

# Unvalidated, because checking the calendar's name would import every country's holidays.
_nymex = partial(FuturesSettings.model_construct, calendar="XNYS", day=31)
NYMEX_RULES = {
    "WTI": _nymex(day=25, days_before=3),
    "GAS": _nymex(days_before=2),
    "HTO": _nymex(),
    "UNL": _nymex(),
}


def constant_maturities(grid: QuoteGrid, rules: Mapping[str, FuturesSettings]) -> dict[str, Floats]:
    """The price of each month's vertex, on the days when both of its contracts are quoted."""
    prices = {}
    for key, near in zip(grid.keys, grid.values.T, strict=True):
        commodity, rank = key.asset, key.nearby
        if rank is None or (following := nearby_name(commodity, rank + 1)) not in grid.column:
            continue
        far = grid.values[:, grid.column[following]]
        share, quoted = np.zeros_like(far), ~np.isnan(far)
        share[quoted] = _share_left(grid.dates[quoted], commodity, _rule(commodity, rules))
        prices[commodity_name(commodity, rank)] = far + share * (near - far)
    return prices


def _rule(commodity: str, rules: Mapping[str, FuturesSettings]) -> FuturesSettings:
    given = rules.get(commodity, FuturesSettings()).model_dump(exclude_unset=True)
    rule = NYMEX_RULES.get(commodity, FuturesSettings()).model_copy(update=given)
    if rule.day or rule.expiries:
        return rule
    raise InputError(
        f"{commodity} has nearby futures contracts, but their expiry dates are not known. Add "
        f"[futures.{commodity}] to varflow.toml, with day and days_before, or with expiries."
    )


def _share_left(dates: Dates, commodity: str, rule: FuturesSettings) -> Floats:
    """Days to the next expiry, over the days between it and the one before."""
    expiries = expiry_dates(dates[0], dates[-1], rule) if len(dates) else dates
    upcoming = np.searchsorted(expiries, dates)
    if len(outside := dates[(upcoming == 0) | (upcoming == len(expiries))]):
        raise InputError(
            f"{commodity} futures are quoted on {outside[0]}, but the expiries under "
            f"[futures.{commodity}] do not have one before that day and one on or after it. Add it."
        )
    return (expiries[upcoming] - dates) / (expiries[upcoming] - expiries[upcoming - 1])


def expiry_dates(first: np.datetime64, last: np.datetime64, rule: FuturesSettings) -> Dates:
    """Last trading days, in order, from before ``first`` to after ``last`` if the rule allows."""
    listed = np.array(rule.expiries, "datetime64[D]")
    if rule.day is None:
        return np.unique(listed)
    months = np.arange(first.astype("datetime64[M]") - 2, last.astype("datetime64[M]") + 4)
    starts = months.astype("datetime64[D]")
    anchors = np.minimum(starts[:-1] + (rule.day - 1), starts[1:] - 1)
    days = np.arange(starts[0] - 40, starts[-1])
    open_days = days[is_business_day(days, rule.calendar or "WEEKENDS")]
    ruled = open_days[np.searchsorted(open_days, anchors, "right") - 1 - rule.days_before]
    replaced = np.isin(ruled.astype("datetime64[M]"), listed.astype("datetime64[M]"))
    return np.union1d(ruled[~replaced], listed)
