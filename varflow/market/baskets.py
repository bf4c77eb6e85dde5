"""Basket currencies, such as the SDR: fixed units of other currencies.

The weights of the parts drift with their rates, so a basket's own past returns would show risk
in a position that holds exactly its parts. Henrard's remedy (Value-at-Risk: The Delta-normal
Approach, section 6.4) is to rewrite those returns each day at that day's weights.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.series import fx_name, series_key
from varflow.market.history import History

Baskets = Mapping[str, Mapping[str, float]]


def basket_level(units: Mapping[str, float], rates: Mapping[str, Floats]) -> Floats | None:
    """The basket's price from its parts' ``rates``, by series name; None if one has no series."""
    if any(fx_name(part) not in rates for part in units):
        return None
    return np.add.accumulate([rates[fx_name(part)] * units[part] for part in sorted(units)])[-1]


def at_current_weights(history: History, baskets: Baskets) -> History:
    """The history to replay on its last day: a basket moves exactly as its parts would."""
    if not baskets:
        return history
    returns = history.returns.copy()
    reweight(returns, history.series, history.levels[-1], history.base, baskets, exact=True)
    return replace(history, returns=returns)


def reweight(
    returns: FloatMatrix,
    series: tuple[str, ...],
    levels: Floats,
    base: str,
    baskets: Baskets,
    exact: bool = False,
) -> None:
    """Give each basket, in place, the weighted mean of its parts' returns.

    That is the mean of log returns, which suits a covariance, or if ``exact`` of relative ones,
    which suits full revaluation. Where the basket is the base, every FX return shifts instead.
    """
    column = {name: index for index, name in enumerate(series)}
    for basket, units in baskets.items():
        foreign = sorted(set(units) - {base})
        if any(fx_name(name) not in column for name in {basket, *foreign} - {base}):
            continue
        parts = [column[fx_name(part)] for part in foreign]
        values = levels[parts] * [units[part] for part in foreign]
        weights = values / (values.sum() + units.get(base, 0))
        moves = np.expm1(returns[:, parts]) if exact else returns[:, parts]
        mean = (moves * weights).sum(axis=1, keepdims=True)
        mean = np.log1p(mean) if exact else mean
        if basket == base:
            is_fx = [series_key(name).risk_class == "fx" for name in series]
            returns[:, is_fx] -= np.nan_to_num(mean)
        else:
            returns[:, [column[fx_name(basket)]]] = mean
