"""A portfolio's exposures: its cash flows mapped onto the vertices, plus what needs no map."""

from functools import partial

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.datasets.dataset import Dataset
from varflow.mapping import rates
from varflow.mapping.bracket import Split
from varflow.mapping.registry import map_named
from varflow.mapping.weights import vertex_weights
from varflow.market.market import Curve
from varflow.pricing.portfolio import Portfolio


def map_portfolio(
    portfolio: Portfolio, dataset: Dataset, mapping: str, short_flows: str = "scaled"
) -> FloatMatrix:
    """Groups by series, in the base currency. An exposure times its return is first-order P&L.

    This is the cash-flow mapping of the RiskMetrics Technical Document, section 6.2. ``dataset``
    has the series of the portfolio's market, and gives the volatilities that some maps keep.
    """
    chosen = map_named(mapping)
    weigh = partial(curve_weights, dataset=dataset, split=chosen.split, short_flows=short_flows)
    if chosen.flows == "flows":
        # The same sum as below, but in one pass over the trades for all the curves.
        return portfolio.direct + portfolio.mapped_flows(weigh)
    exposures = portfolio.direct.copy()
    for flows in getattr(portfolio, chosen.flows):
        exposures[:, flows.curve.columns] += flows.present_values @ weigh(flows.curve, flows.years)
    return exposures


def curve_weights(
    curve: Curve, years: Floats, dataset: Dataset, split: Split, short_flows: str
) -> FloatMatrix:
    """Flows by the curve's vertices, from the volatilities and correlations in the dataset."""
    root = dataset.root[:, curve.columns]
    return vertex_weights(years, curve.years, root.T @ root, split, short_flows)


def exact_exposures(portfolio: Portfolio) -> FloatMatrix:
    """Groups by series: the slope of full revaluation, which is what the rates map keeps."""

    def weigh(curve: Curve, years: Floats) -> FloatMatrix:
        return vertex_weights(years, curve.years, np.eye(len(curve.years)), rates.split)

    return portfolio.direct + portfolio.mapped_flows(weigh)
