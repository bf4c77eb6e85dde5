"""Acerbi and Szekely's second test of expected shortfall."""

import numpy as np
from scipy.special import gammaincc

from varflow.backtest.coverage import likely_counts
from varflow.core.arrays import Bools, FloatMatrix, Floats


def shortfall_test(
    pnl: FloatMatrix, var: FloatMatrix, es: FloatMatrix, hits: Bools, tail: float
) -> tuple[Floats, Floats]:
    """Z2 = 1 - (sum over exceedances of loss / ES) / (days x tail), and its one-sided p-value.

    Z2 is 0 on average for a true model, and negative where ES is too low. Under a true model the
    number of exceedances is binomial. Each is taken to pass the VaR by an exponential amount whose
    mean is the model's own ES - VaR, so that a model that predicts a fat tail is allowed one. The
    sum is then a binomial mixture of gamma distributions. Both results are NaN for a row whose ES
    is missing on any day, or is not positive on the day of an exceedance.
    """
    days = pnl.shape[1]
    usable = es > 0
    inverse = np.divide(1.0, es, out=np.zeros(es.shape), where=usable)
    total = -np.einsum("ij,ij,ij->i", pnl, inverse, hits)
    mean_ratio = np.einsum("ij,ij->i", var, inverse) / np.maximum(usable.sum(axis=1), 1)
    floor = np.clip(mean_ratio, 0.0, 1 - 1e-9)[:, np.newaxis]

    counts, chances = likely_counts(days, tail)
    counts, chances = counts[counts > 0], chances[counts > 0]
    excess = np.maximum(total[:, np.newaxis] - counts * floor, 0.0) / (1 - floor)
    p_values = np.where(total > 0, np.minimum(gammaincc(counts, excess) @ chances, 1.0), 1.0)

    defined = usable.any(axis=1) & ~(np.isnan(es) | (hits & ~usable)).any(axis=1)
    return np.where(defined, 1 - total / (days * tail), np.nan), np.where(defined, p_values, np.nan)
