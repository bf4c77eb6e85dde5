"""Pull to par and roll-down: exposures as they will stand at the end of a long horizon."""

from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.series import fx_name
from varflow.datasets.dataset import Dataset
from varflow.mapping.exposures import curve_weights
from varflow.mapping.registry import map_named
from varflow.pricing.portfolio import Portfolio


@dataclass(frozen=True)
class RolledDown:
    """``exposures`` are groups by series; ``pull_to_par`` is each group's gain if nothing moves."""

    exposures: FloatMatrix
    pull_to_par: Floats


def roll_down(
    portfolio: Portfolio,
    dataset: Dataset,
    mapping: str,
    elapsed_days: float,
    short_flows: str = "scaled",
) -> RolledDown:
    """Age every flow by a horizon of h = ``elapsed_days`` calendar days, on today's curve.

    A flow at T is discounted at the rate for T − h, and mapped as a flow at T − h (Technical
    Document, section 6.3.2.1). One that is paid within the horizon is held as cash: it keeps its
    FX exposure and has no rate risk.
    """
    chosen = map_named(mapping)
    exposures = portfolio.direct.copy()
    pull_to_par = np.zeros(len(exposures))
    for flows in getattr(portfolio, chosen.flows):
        curve = flows.curve
        left = np.maximum(flows.years - elapsed_days / 365, 0.0)
        growth = curve.discount(left) / curve.discount(flows.years)
        weights = curve_weights(curve, left, dataset, chosen.split, short_flows)
        weights *= growth[:, np.newaxis]
        exposures[:, curve.columns] += flows.present_values @ weights
        gain = flows.present_values @ (growth - 1)
        pull_to_par += gain
        if curve.currency != dataset.base:
            exposures[:, dataset.column[fx_name(curve.currency)]] += gain
    return RolledDown(exposures, pull_to_par)
