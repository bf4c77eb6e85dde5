"""A limit's status, above all where its figure is missing."""

from datetime import date
from types import SimpleNamespace

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from varflow.analysis.limit_terms import in_force
from varflow.analysis.limits import Figures, limit_use
from varflow.analysis.stress import STRESS_RESULTS
from varflow.settings.project import Settings

VAR = pl.DataFrame(
    [
        ("firm", "parametric", 0.95, 1, 70.0, 88.0),
        ("firm", "parametric", 0.99, 1, 100.0, 115.0),
        ("rates", "parametric", 0.99, 1, 40.0, float("nan")),
    ],
    ["book", "method", "confidence", "horizon_days", "var", "es"],
    orient="row",
)
STRESSES = pl.DataFrame(
    [
        ("firm", "crash", -500.0, None),
        ("firm", "rally", 300.0, None),
        ("rates", "crash", -50.0, "Held still for lack of history: EUR.Z30."),
        ("rates", "rally", None, "It matches no series."),
    ],
    STRESS_RESULTS,
    orient="row",
)
SCENARIOS = [{"name": name, "sigmas": 1} for name in ("crash", "rally")]


def use(var=VAR, stresses=STRESSES, others="still", **limit):
    scenarios = [{**scenario, "others": others} for scenario in SCENARIOS]
    settings = Settings(
        limits=[limit], stress=scenarios, var={"methods": ["parametric", "historical"]}
    )
    market = SimpleNamespace(base="USD")
    day = SimpleNamespace(settings=settings, dataset=market, market=market, left_out={})
    day.books, day.failures = ("firm", "rates"), {"fx": "RUB.XS has stopped."}
    limits = in_force(settings, date(2024, 6, 28)).limits
    [row] = limit_use(limits, Figures(day, var, stresses)).to_dicts()
    return row


@pytest.mark.parametrize(
    ("limit", "status"),
    [(126, "ok"), (125, "warning"), (100, "warning"), (99.999, "breach")],
)
def test_status_turns_at_the_threshold_and_above_the_limit(limit, status):
    row = use(limit=limit)
    assert (row["book"], row["method"], row["confidence"]) == ("firm", "parametric", 0.99)
    assert (row["used"], row["share"], row["status"]) == (100, approx(100 / limit), status)


def test_limit_chooses_its_figure_and_threshold():
    row = use(measure="ES", confidence=0.95, limit=160, warning=0.5)
    assert (row["used"], row["status"]) == (88, "warning")


def test_stress_limit_is_on_its_scenario_or_else_the_worst():
    row = use(measure="stress", limit=400)
    assert (row["scenario"], row["used"], row["status"]) == ("crash", 500, "breach")
    row = use(measure="stress", scenario="rally", limit=400)
    assert (row["used"], row["status"]) == (0, "ok")


def test_replay_that_lacks_history_passes_only_if_the_gap_is_filled():
    limit = {"book": "rates", "measure": "stress", "scenario": "crash", "limit": 400}
    row = use(**limit)
    assert (row["used"], row["status"]) == (50, "unknown") and "EUR.Z30" in row["note"]
    row = use(others="conditional", **limit)
    assert row["status"] == "ok" and "EUR.Z30" in row["note"]


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"book": "rats"}, 'Did you mean "rates"'),
        ({"book": "fx"}, "RUB.XS has stopped"),
        ({"book": "fx", "measure": "stress"}, "RUB.XS has stopped"),
        ({"method": "filtered"}, "Add filtered to `methods`"),
        ({"confidence": 0.975}, "Add 0.975 to `confidence`"),
        ({"horizon_days": 10}, "Add 10 to `horizon_days`"),
        ({"method": "historical"}, "gave no figure"),
        ({"book": "rates", "measure": "es"}, "gave no figure"),
        ({"book": "rates", "measure": "stress", "scenario": "rally"}, "matches no series"),
        ({"book": "rates", "measure": "stress"}, "rally: It matches no series"),
        ({"measure": "stress", "stresses": STRESSES.clear()}, "No scenario"),
        ({"var": VAR.clear(), "stresses": STRESSES.clear()}, "gave no figure"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limit_that_cannot_be_checked_never_passes(limit, reason):
    row = use(limit=1e9, **limit)
    assert row["status"] == "unknown" and reason in row["note"]


def test_breach_in_one_scenario_stands_though_another_is_missing():
    assert use(book="rates", measure="stress", limit=10)["status"] == "breach"


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"measure": "stress", "scenario": "crsh"}, 'Did you mean "crash"'),
        ({"scenario": "crash"}, 'needs measure = "stress"'),
        ({"measure": "stress", "confidence": 0.99}, "has no method"),
        ({"from": date(2024, 2, 1), "to": date(2024, 1, 1)}, "Swap them"),
        ({"limit": -5}, "greater than 0"),
        ({"warning": 80}, "less than or equal to 1"),
    ],
)
def test_bad_limit_is_refused_when_the_settings_are_read(limit, fault):
    with pytest.raises(ValidationError, match=fault):
        Settings(limits=[{"limit": 1, **limit}], stress=SCENARIOS)
