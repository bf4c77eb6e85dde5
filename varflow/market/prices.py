"""The quotes of every factor that is not a yield, with FX in USD per unit."""

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import fx_name, series_key
from varflow.market.futures import constant_maturities
from varflow.market.grid import QuoteGrid, carried, last_rows
from varflow.settings.market import MarketSettings

_MAX_CROSSES = 3


def usable_prices(grid: QuoteGrid, settings: MarketSettings) -> dict[str, Floats]:
    """NaN on days with no quote, or with one at or below zero where returns are logarithmic."""
    prices = _usd_rates(grid, settings.datasets.max_stale_days)
    prices |= constant_maturities(grid, settings.futures)
    for key, values in zip(grid.keys, grid.values.T, strict=True):
        if key.risk_class != "fx" and key.nearby is None:
            prices[key.name] = np.where(np.isnan(values), prices.get(key.name, np.nan), values)
    declared = settings.declared
    made = {fx_name(basket) for basket in settings.baskets}
    return {
        name: values if key.returns == "absolute" else np.where(values > 0, values, np.nan)
        for name, values in prices.items()
        if not (key := series_key(name, declared)).curves and name not in made
    }


def _usd_rates(grid: QuoteGrid, max_stale_days: int) -> dict[str, Floats]:
    """Each currency's rate on the days it is quoted; NaN where no chain of rates reaches USD.

    A cross rate is converted at its basis currency's latest rate that is not stale.
    """
    keys = [key for key in grid.keys if key.risk_class == "fx" and key.asset != "USD"]
    names = [key.name for key in keys]
    columns = [grid.column[name] for name in names]
    quoted = grid.values[:, columns]
    quoted[quoted <= 0] = np.nan
    codes = np.take_along_axis(grid.codes[:, columns], last_rows(quoted), axis=0)

    # Two more columns end every chain: USD itself, and any currency that has no rate.
    usd, unknown = len(names), len(names) + 1
    place = {key.asset: index for index, key in enumerate(keys)} | {"USD": usd, "": usd}
    basis = np.array([place.get(currency, unknown) for _, currency in grid.conventions])[codes]
    latest = carried(quoted, max_stale_days)
    ends = np.broadcast_to([1.0, np.nan], (len(quoted), 2))
    rates = np.full_like(quoted, np.nan)
    for _ in range(_MAX_CROSSES + 1):
        rates = latest * np.take_along_axis(np.hstack([rates, ends]), basis, axis=1)
    return dict(zip(names, np.where(np.isnan(quoted), np.nan, rates).T, strict=True))
