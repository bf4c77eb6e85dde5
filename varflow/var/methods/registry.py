"""The VaR methods. Settings read this list, so it imports a method only when one is run."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from varflow.var.estimate import Method

# Each is a module of this package with a function `estimate`: see `estimate.Method`.
METHODS = (
    "parametric",
    "historical",
    "filtered",
    "delta_gamma",
    "monte_carlo",
    "pca",
)


def load(method: str) -> "Method":
    return import_module(f"varflow.var.methods.{method}").estimate
