"""The analyses in the daily report, which are computed afresh from the stored inputs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from varflow.analysis.change import var_change
from varflow.analysis.contributions import contributions
from varflow.analysis.credit import credit_exposure
from varflow.analysis.diversification import by_risk_class
from varflow.analysis.hedge import best_hedge
from varflow.analysis.linear import is_parametric
from varflow.analysis.measure import Measure
from varflow.analysis.sensitivities import sensitivities
from varflow.backtest.causes import move_in_words
from varflow.core.books import FIRM
from varflow.core.errors import VarflowError
from varflow.datasets.dataset import Dataset
from varflow.reports.render.wording import some_of
from varflow.var.risk_day import RiskDay

MOST_BOOKS = 8
# Credit exposure is simulated trade by trade. Past this it is left to `varflow credit`.
MOST_CREDIT_POSITIONS = 2000
_CHANGED = "The inputs or settings have changed since this date was run. Run it again."


@dataclass(frozen=True)
class Analyses:
    """``frames`` holds those that could be made, and ``omitted`` says why any could not.

    ``elsewhere`` points to the commands for those that are too large for a report.
    """

    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    omitted: dict[str, str] = field(default_factory=dict)
    dataset: Dataset | None = None
    elsewhere: list[str] = field(default_factory=list)


def analyse(
    day: RiskDay, earlier: Callable[[], RiskDay] | None, measure: Measure, stored: pl.DataFrame
) -> Analyses:
    """``stored`` is each book's stored VaR by ``measure``. Unless the inputs still give it, the
    analyses would explain another figure than the report's, so there are none.
    """
    if stored.is_empty():
        return Analyses()
    try:
        classes = by_risk_class(day, measure)
    except VarflowError as error:
        return Analyses(omitted={"The analyses": str(error)})
    if not _agree(classes, stored):
        return Analyses(omitted={"The analyses": _CHANGED})
    analyses = Analyses({"classes": classes, "factors": _factors(day)}, {}, day.dataset)

    def attempt(name: str, title: str, analysis: Callable[[], pl.DataFrame]) -> None:
        try:
            analyses.frames[name] = analysis()
        except VarflowError as error:
            analyses.omitted[title] = str(error)

    linear = measure
    if not is_parametric(day.settings, measure.method):
        linear = replace(measure, method="parametric")
    if earlier is not None:
        attempt("change", "What changed", lambda: var_change(earlier(), day, linear))
    if FIRM in day.books:
        attempt(
            "by_book", "Risk by book", lambda: contributions(day, measure, "book", FIRM, MOST_BOOKS)
        )
        attempt("sensitivities", "Sensitivities", lambda: sensitivities(day))
        at_risk = day.exposures[day.tree.index[FIRM]] * day.dataset.sigma != 0
        if held := np.array(day.dataset.series)[at_risk].tolist():
            attempt("hedges", "Best hedges", lambda: best_hedge(day, linear, FIRM, held, each=True))
    _add_credit(day, analyses)
    return analyses


def _add_credit(day: RiskDay, analyses: Analyses) -> None:
    count = day.positions["counterparty"].count()
    if count > MOST_CREDIT_POSITIONS:
        analyses.elsewhere.append(
            f"Credit exposure is not simulated here, as {count:,} positions have a counterparty. "
            f"Use varflow credit --date {day.dataset.date}."
        )
    if not 0 < count <= MOST_CREDIT_POSITIONS:
        return
    try:
        credit = credit_exposure(day)
    except VarflowError as error:
        analyses.omitted["Credit exposure"] = str(error)
        return
    analyses.frames.update(credit=credit.summary, credit_profile=credit.profile)
    if credit.failures:
        title = f"Credit exposure to {some_of(list(credit.failures))}"
        analyses.omitted[title] = next(iter(credit.failures.values()))


def _agree(computed: pl.DataFrame, stored: pl.DataFrame) -> bool:
    both = stored.join(computed, on="book")
    if not both.height == stored.height == computed.height:
        return False
    first, second = both["var"].to_numpy(), both["var_right"].to_numpy()
    return np.allclose(first, second, rtol=1e-7, atol=1e-9 * np.abs(first).max())


def _factors(day: RiskDay) -> pl.DataFrame:
    """Each series' level, its move on the day and its daily standard deviation."""
    dataset = day.dataset
    infos = list(day.market.keys)
    assert day.history is not None
    moves = day.history.up_to(dataset.date, 1).returns_of(dataset.series)[0]
    is_absolute = np.array([info.returns == "absolute" for info in infos], bool)
    return pl.DataFrame(
        {
            "series": dataset.series,
            "level": dataset.levels,
            "move": [move_in_words(info, move) for info, move in zip(infos, moves, strict=True)],
            "sigma": dataset.sigma,
            "volatility": np.where(is_absolute, np.nan, dataset.sigma),
        },
        nan_to_null=True,
    )
