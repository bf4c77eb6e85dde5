"""For how long one day's jump in a price goes on distorting VaR."""

from datetime import date

from varflow.datasets import ewma
from varflow.market.jumps import USUAL_MOVE
from varflow.settings.project import Settings
from varflow.settings.var import DatasetOptions
from varflow.var.replay import days_replayed, fixed_window

# Of an ordinary share's variance, and so a hundredth of its volatility.
_NEGLIGIBLE = 0.02


def still_weighs(day: date, log_return: float, age: int, settings: Settings) -> bool:
    """Whether any of the methods feels the return of ``day``, ``age`` business days later."""
    for options in map(settings.var.options_of, settings.var.methods):
        if isinstance(options, DatasetOptions):
            decay, window = ewma.weighting(options.dataset or "daily", settings)
            weight = (1 - decay) * decay**age if decay < 1 else 1 / window
            if age < window and weight * log_return**2 > _NEGLIGIBLE * USUAL_MOVE**2:
                return True
        elif span := fixed_window(options):
            if span[0] <= day <= span[1]:
                return True
        elif age < days_replayed(options, settings.var):
            return True
    return False
