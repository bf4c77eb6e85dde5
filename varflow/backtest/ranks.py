"""Ranks along rows, without the second that importing scipy.stats takes."""

import numpy as np

from varflow.core.arrays import FloatMatrix


def standard_ranks(values: FloatMatrix) -> FloatMatrix:
    """Each row's ranks with mean 0 and variance 1. Ties share a rank; a constant row is 0."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    starts = np.ones(values.shape, bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(starts)
    ties = np.diff(first, append=values.size)
    days = values.shape[1]
    centred = np.repeat(first % days + (ties - days) / 2, ties).reshape(values.shape)
    spread = np.sqrt(np.einsum("ij,ij->i", centred, centred) / days)
    centred /= np.where(spread > 0, spread, 1.0)[:, np.newaxis]
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, centred, axis=1)
    return ranks
