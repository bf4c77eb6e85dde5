"""Returns and time over a horizon of several business days."""

from math import sqrt

from varflow.core.arrays import FloatMatrix
from varflow.core.errors import InputError
from varflow.datasets.dataset import Dataset
from varflow.settings.var import DatasetOptions
from varflow.var.holdings import Holdings
from varflow.var.refusal import Refusal


def calendar_days(horizon_days: int) -> int:
    """The fewest calendar days that hold so many business days: 5 for 5, 12 for 10, 33 for 25."""
    return horizon_days + 2 * ((horizon_days - 1) // 5)


def chosen_dataset(holdings: Holdings, options: DatasetOptions) -> Dataset:
    day, name = holdings.day, options.dataset
    if name is None:
        return day.dataset
    try:
        return holdings.shared(("dataset", name), lambda: day.dataset_named(name))
    except InputError as error:
        raise Refusal(str(error)) from None


def scale_to(horizon_days: int, dataset: Dataset) -> float:
    """The square-root-of-time factor, from the dataset's own horizon: 25 days for a monthly one."""
    return sqrt(horizon_days / dataset.horizon_days)


def horizon_root(holdings: Holdings, options: DatasetOptions, horizon_days: int) -> FloatMatrix:
    """A matrix R for which R'R is the covariance of returns over the horizon."""
    dataset = chosen_dataset(holdings, options)
    return dataset.root * scale_to(horizon_days, dataset)
