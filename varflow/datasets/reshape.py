"""A dataset in another base currency or basket, or cut to some of its series."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from varflow.core.errors import InputError, nearest
from varflow.core.series import fx_name
from varflow.datasets.dataset import Dataset
from varflow.market.baskets import Baskets, basket_level, reweight


def with_baskets(dataset: Dataset, baskets: Baskets, base: str) -> Dataset:
    """The dataset in ``base`` terms, with each basket that it has the parts for.

    A basket that it holds already is made to follow its parts again, which rounding has upset.
    """
    rates = dict(zip(dataset.series, dataset.levels[:, np.newaxis], strict=True))
    rates[fx_name(dataset.base)] = np.ones(1)
    for basket, units in baskets.items():
        name, level = fx_name(basket), basket_level(units, rates)
        if level is None or np.isnan(level).any():
            continue
        series, levels, root = dataset.series, dataset.levels, dataset.root.copy()
        if name not in rates:
            series = tuple(sorted([*series, name]))
            levels = np.insert(levels, series.index(name), level)
            root = np.insert(root, series.index(name), 0, axis=1)
        reweight(root, series, levels, dataset.base, {basket: units})
        dataset = replace(dataset, series=series, levels=levels, root=root)
    return dataset.in_base(base)


def subset(dataset: Dataset, patterns: Sequence[str]) -> Dataset:
    """Only the series that match a pattern such as ``EUR.*``, in any letter case."""
    columns = matching(dataset.series, patterns)
    return replace(
        dataset,
        series=tuple(dataset.series[column] for column in columns),
        levels=dataset.levels[columns],
        root=dataset.root[:, columns],
    )


def matching(series: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """The positions of the names that match. A pattern that matches none is an error."""
    chosen: set[int] = set()
    for pattern in (pattern.strip().upper() for pattern in patterns):
        found = {index for index, name in enumerate(series) if fnmatchcase(name, pattern)}
        if not found:
            raise InputError(f'No series matches "{pattern}". {nearest(pattern, series)}')
        chosen |= found
    return sorted(chosen)
