"""The amount at each vertex of a curve that stands for a flow with a present value of 1."""

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.core.series import MONEY_MARKET
from varflow.mapping.bracket import Bracket, Split

ONE_MONTH = MONEY_MARKET["R030"]


def bracket_flows(
    years: Floats, vertex_years: Floats, covariance: FloatMatrix, shorter: Ints, longer: Ints
) -> Bracket:
    """Flows that lie between the vertices numbered ``shorter`` and ``longer``."""
    sigma = np.sqrt(covariance.diagonal())
    short_sigma, long_sigma = sigma[shorter], sigma[longer]
    both = short_sigma * long_sigma
    correlation = np.divide(
        covariance[shorter, longer], both, out=np.zeros_like(both), where=both > 0
    )
    return Bracket(
        years,
        vertex_years[shorter],
        vertex_years[longer],
        short_sigma,
        long_sigma,
        np.clip(correlation, -1, 1),
    )


def vertex_weights(
    years: Floats,
    vertex_years: Floats,
    covariance: FloatMatrix,
    split: Split,
    short_flows: str = "scaled",
) -> FloatMatrix:
    """Flows by vertices, given the covariance of the vertices' price returns.

    A flow outside the curve goes to the nearest vertex, scaled by t/T so that its rate sensitivity
    is kept; but where ``short_flows`` is "whole", one before the one-month vertex goes wholly to
    it. A flow that is already due has no rate risk.
    """
    weights = np.zeros((len(years), len(vertex_years)))
    first, last = vertex_years[0], vertex_years[-1]
    early, late = (years > 0) & (years <= first), (years > first) & (years >= last)
    weights[early, 0] = (
        1.0 if short_flows == "whole" and first == ONE_MONTH else years[early] / first
    )
    weights[late, -1] = years[late] / last

    inside = np.flatnonzero((years > first) & (years < last))
    longer = np.searchsorted(vertex_years, years[inside])
    flows = bracket_flows(years[inside], vertex_years, covariance, longer - 1, longer)
    weights[inside, longer - 1], weights[inside, longer] = split(flows)
    return weights
