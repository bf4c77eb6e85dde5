"""Classic RiskMetrics VaR: z √(x′Σx) √horizon (Technical Document, section 6.3.2)."""

from varflow.core.arrays import FloatMatrix
from varflow.mapping.roll_down import roll_down
from varflow.settings.var import ParametricOptions
from varflow.var.estimate import Estimate
from varflow.var.holdings import Holdings
from varflow.var.horizon import calendar_days, chosen_dataset, scale_to
from varflow.var.normal import LinearRisk


def estimate(
    holdings: Holdings, options: ParametricOptions, confidence: float, horizon_days: int
) -> Estimate:
    dataset = chosen_dataset(holdings, options)
    risk = holdings.shared(
        (options, _aged_days(holdings, horizon_days)),
        lambda: LinearRisk(exposures_over(holdings, horizon_days), dataset.root),
    )
    return risk.estimate(
        confidence,
        scale_to(horizon_days, dataset),
        lambda parts: exposures_over(parts, horizon_days),
    )


def exposures_over(holdings: Holdings, horizon_days: int) -> FloatMatrix:
    """Today's exposures or, with ``roll_down``, those of the flows as they will be by then."""
    day, aged_days = holdings.day, _aged_days(holdings, horizon_days)
    if aged_days == 0:
        return holdings.exposures
    var = day.settings.var
    rolled = roll_down(holdings.portfolio, day.dataset, var.mapping, aged_days, var.short_flows)
    return holdings.as_exposures(rolled.exposures)


def _aged_days(holdings: Holdings, horizon_days: int) -> int:
    return calendar_days(horizon_days) if holdings.day.settings.var.roll_down else 0
