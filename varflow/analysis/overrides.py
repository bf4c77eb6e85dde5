"""A dataset with other volatilities or correlations, checked for consistency."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Ints
from varflow.core.errors import InputError, nearest
from varflow.datasets.dataset import Dataset
from varflow.market.market import Market

# An eigenvalue of a correlation matrix that is negative by less than this is rounding.
ROUNDING = 1e-10

Pair = tuple[int, int]


def with_volatilities(
    dataset: Dataset, market: Market, volatilities: Mapping[str, float | str]
) -> Dataset:
    """Keys are series or patterns such as ``USD.Z*``; where two match, the later one wins.

    A value is one standard deviation over the dataset's horizon (0.008, or "0.8%"), or a
    multiple of the present one ("2x"). Correlations stay as they are.
    """
    sigma = dataset.sigma.copy()
    for pattern, given in volatilities.items():
        for column in _matching(dataset, pattern):
            name = dataset.series[column]
            is_absolute = market.key(name).returns == "absolute"
            sigma[column] = _volatility(name, given, dataset.sigma[column], is_absolute)
    return replace(dataset, root=_unit_root(dataset) * sigma)


def with_correlations(
    dataset: Dataset,
    correlations: Mapping[tuple[str, str], float],
    used: Bools,
    repair: bool,
    warn: Callable[[str], None],
) -> Dataset:
    """Set these correlations, and keep every other one among the series that are ``used``.

    If no market could have that matrix, it is refused. With ``repair``, the correlations between
    the named series and the rest give way instead. Those among the named ones never do.
    """
    wanted = _pairs(dataset, correlations)
    target = dataset.correlation.copy()
    for (first, second), value in wanted.items():
        target[first, second] = target[second, first] = value
    named = np.unique(list(wanted))
    if not _is_consistent(target, named):
        raise InputError(
            f"No market can have these correlations among {_names(dataset, named)}. "
            f"{_why_not(dataset, target, named, wanted)} Override the other pairs among them too, "
            f"or move these less far."
        )
    columns = np.union1d(named, np.flatnonzero(used))
    if _is_consistent(target, columns):
        return replace(dataset, root=_turned(_unit_root(dataset), target, columns) * dataset.sigma)
    if not repair:
        raise InputError(
            f"These correlations contradict those with the other series that the books hold. "
            f"{_why_not(dataset, target, columns, wanted)} "
            f"Add --repair to let the other correlations of these series give way."
        )
    repaired = replace(dataset, root=_turned(_unit_root(dataset), target, named) * dataset.sigma)
    warn(_largest_repair(dataset, repaired.correlation, target, columns))
    return repaired


def _matching(dataset: Dataset, pattern: str) -> list[int]:
    pattern = pattern.strip().upper()
    columns = [place for place, name in enumerate(dataset.series) if fnmatchcase(name, pattern)]
    if not columns:
        raise InputError(
            f'No series matches "{pattern}" on {dataset.date}. {nearest(pattern, dataset.series)}'
        )
    return columns


def _volatility(name: str, given: float | str, present: float, is_absolute: bool) -> float:
    text = str(given).strip().lower()
    unit = {"x": present, "%": 0.01}.get(text[-1:])
    try:
        number = float(text if unit is None else text[:-1])
    except ValueError:
        number = np.nan
    if not 0 <= number < np.inf:
        raise InputError(f'{name}: "{given}" is not a volatility. Write 0.8% or 2x, for example.')
    if is_absolute and text.endswith("%"):
        raise InputError(
            f"{name} has absolute returns, so its volatility is in its own units: now "
            f"{present:.4g}. Give such a number, or a multiple such as 2x."
        )
    # A fraction this large is far likelier to be a percentage, or a yearly figure.
    if unit is None and not is_absolute and number >= 0.1:
        raise InputError(
            f"{name}: a volatility of {given} is ambiguous. Write {given}% or {given}x. "
            f"It is one standard deviation over the dataset's horizon, now {present:.4%}."
        )
    return number if unit is None else number * unit


def _pairs(dataset: Dataset, correlations: Mapping[tuple[str, str], float]) -> dict[Pair, float]:
    wanted: dict[Pair, float] = {}
    for (one, other), value in correlations.items():
        if not -1 <= value <= 1:
            raise InputError(
                f"{one} with {other}: a correlation lies in [-1, 1]; {value} does not."
            )
        pairs = [
            (min(first, second), max(first, second))
            for first in _matching(dataset, one)
            for second in _matching(dataset, other)
            if first != second
        ]
        if not pairs:
            raise InputError(f"{one} with {other}: a series' correlation with itself is always 1.")
        wanted |= dict.fromkeys(pairs, value)
    return wanted


def _unit_root(dataset: Dataset) -> FloatMatrix:
    """A root of the correlations. A series that never moves gets a dimension of its own."""
    is_still = dataset.sigma == 0
    unit = dataset.root / np.where(is_still, 1.0, dataset.sigma)
    return np.vstack([unit, np.eye(len(is_still))[is_still]])


def _is_consistent(correlation: FloatMatrix, columns: Ints) -> bool:
    return bool(np.linalg.eigvalsh(correlation[np.ix_(columns, columns)])[0] >= -ROUNDING)


def _turned(unit: FloatMatrix, target: FloatMatrix, columns: Ints) -> FloatMatrix:
    """The nearest root in which these columns have the target's correlations (Procrustes)."""
    values, vectors = np.linalg.eigh(target[np.ix_(columns, columns)])
    wanted = (vectors * np.sqrt(np.maximum(values, 0))).T
    turned = np.vstack([unit, np.zeros((max(0, len(columns) - len(unit)), unit.shape[1]))])
    left, _, right = np.linalg.svd(turned[:, columns] @ wanted.T, full_matrices=False)
    turned[:, columns] = left @ right @ wanted
    return turned


def _why_not(
    dataset: Dataset, target: FloatMatrix, columns: Ints, wanted: Mapping[Pair, float]
) -> str:
    if len(wanted) > 1:
        least = np.linalg.eigvalsh(target[np.ix_(columns, columns)])[0]
        return f"The matrix would have a negative eigenvalue, {least:.3g}."
    # What the other series explain of the two is fixed; only their residuals are free.
    pair = np.array(next(iter(wanted)))
    unit = _unit_root(dataset)
    others = unit[:, np.setdiff1d(columns, pair)]
    explained = others @ np.linalg.lstsq(others, unit[:, pair], rcond=ROUNDING**0.5)[0]
    centre = explained[:, 0] @ explained[:, 1]
    room = np.linalg.norm(unit[:, pair] - explained, axis=0).prod()
    return (
        f"Given those, the correlation of {_names(dataset, pair)} can only lie between "
        f"{centre - room:.4f} and {centre + room:.4f}."
    )


def _largest_repair(
    dataset: Dataset, repaired: FloatMatrix, target: FloatMatrix, columns: Ints
) -> str:
    columns = columns[dataset.sigma[columns] > 0]
    moved = np.abs(repaired - target)[np.ix_(columns, columns)]
    pair = columns[list(np.unravel_index(moved.argmax(), moved.shape))]
    return (
        f"Other correlations gave way. The largest change is between {_names(dataset, pair)}: "
        f"from {target[tuple(pair)]:.4f} to {repaired[tuple(pair)]:.4f}."
    )


def _names(dataset: Dataset, columns: Ints) -> str:
    names = [dataset.series[column] for column in columns]
    if len(names) > 6:
        return f"{', '.join(names[:5])} and {len(names) - 5} more"
    return f"{', '.join(names[:-1])} and {names[-1]}"
