"""The names of the stages, and which needs which."""

from enum import StrEnum


class Stage(StrEnum):
    ingest_rates = "ingest_rates"
    ingest_positions = "ingest_positions"
    build_factors = "build_factors"
    build_datasets = "build_datasets"
    map_cash_flows = "map_cash_flows"
    compute_var = "compute_var"
    compute_pnl = "compute_pnl"
    backtest = "backtest"
    check_limits = "check_limits"
    report = "report"


# The stages that compute each date asked for, in order.
RESULT_STAGES = (
    Stage.build_datasets,
    Stage.map_cash_flows,
    Stage.compute_var,
    Stage.compute_pnl,
    Stage.backtest,
    Stage.check_limits,
)

# A release that changes a stage's numbers adds or raises its version here, which makes that
# stage's stored results stale, and those that depend on them.
METHOD_VERSIONS: dict[Stage, int] = {}

_NEEDS = {
    Stage.build_factors: (Stage.ingest_rates,),
    Stage.build_datasets: (Stage.build_factors,),
    Stage.map_cash_flows: (Stage.build_datasets, Stage.ingest_positions),
    Stage.compute_var: (Stage.map_cash_flows,),
    Stage.compute_pnl: (Stage.map_cash_flows,),
    Stage.backtest: (Stage.compute_var, Stage.compute_pnl),
    Stage.check_limits: (Stage.compute_var,),
    Stage.report: (Stage.backtest, Stage.check_limits),
}


def with_prerequisites(stage: Stage) -> set[Stage]:
    return {stage}.union(*map(with_prerequisites, _NEEDS.get(stage, ())))
