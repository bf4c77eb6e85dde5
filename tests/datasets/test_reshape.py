from datetime import date

import numpy as np
import pytest

from varflow.core.errors import InputError
from varflow.datasets.dataset import Dataset
from varflow.datasets.reshape import subset, with_baskets

# Henrard, Value-at-Risk: The Delta-normal Approach, tables 6.1 and 6.2, less each base's zeros.
IN_USD = {
    "GLD.C00": [69.9732, 26.6462, 27.5898, 0.013, -0.0284, -0.1822],
    "DKK.XS": [26.6462, 54.8785, 54.9751, 0.0574, 0.17, 0.6454],
    "EUR.XS": [27.5898, 54.9751, 56.19, 0.0604, 0.1657, 0.5986],
    "DEM.R030": [0.013, 0.0574, 0.0604, 0.001, 0.0012, 0.0056],
    "DEM.R090": [-0.0284, 0.17, 0.1657, 0.0012, 0.0072, 0.0222],
    "DEM.R360": [-0.1822, 0.6454, 0.5986, 0.0056, 0.0222, 0.1318],
}
IN_EUR = {
    "GLD.C00": [69.9732, -0.9436, -27.5898, 0.013, -0.0284, -0.1822],
    "DKK.XS": [-0.9436, 1.1184, 1.215, -0.003, 0.0044, 0.0468],
    "USD.XS": [-27.5898, 1.215, 56.19, -0.0604, -0.1657, -0.5986],
    "DEM.R030": [0.013, -0.003, -0.0604, 0.001, 0.0012, 0.0056],
    "DEM.R090": [-0.0284, 0.0044, -0.1657, 0.0012, 0.0072, 0.0222],
    "DEM.R360": [-0.1822, 0.0468, -0.5986, 0.0056, 0.0222, 0.1318],
}


def by_name(table):
    order = np.argsort(list(table))
    return np.array(list(table.values()))[np.ix_(order, order)]


DATASET = Dataset(
    date(2000, 1, 3),
    "daily",
    0.94,
    tuple(sorted(IN_USD)),
    np.array([3, 3, 3, 0.15, 1.25, 300]),
    np.linalg.cholesky(by_name(IN_USD)).T,
)


def test_rebasing_gives_henrards_table():
    rebased = with_baskets(DATASET, {}, "EUR")
    assert rebased.series == tuple(sorted(IN_EUR))
    # Up to four printed entries, each rounded to four decimals, make one rebased entry.
    assert rebased.covariance == pytest.approx(by_name(IN_EUR), abs=2e-4)
    assert rebased.levels == pytest.approx([3, 3, 3, 0.12, 300, 0.8])


def test_a_subset_keeps_its_part_of_the_matrix():
    part = subset(DATASET, ["gld.c00", "*.XS"])
    assert part.series == ("DKK.XS", "EUR.XS", "GLD.C00")
    assert part.covariance[2] == pytest.approx([26.6462, 27.5898, 69.9732])


def test_a_pattern_that_matches_nothing_is_refused():
    with pytest.raises(InputError, match=r'Did you mean "EUR\.XS"'):
        subset(DATASET, ["EUR.SX"])
