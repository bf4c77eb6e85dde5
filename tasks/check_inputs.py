"""What stands in, or is doubted, among the inputs that a day's books need."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from varflow.core.caveats import Caveat
from varflow.core.digest import digest
from varflow.core.doubts import Doubt
from varflow.core.errors import first_few
from varflow.market.quotes import DATA_ISSUES
from varflow.sql import query
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, Input, day_before, on_day
from varflow.tasks.ingest import shares
from varflow.tasks.ingest_positions import ingest_positions
from varflow.tasks.map_cash_flows import map_cash_flows, series_held
from varflow.warehouse.deliveries import standing
from varflow.warehouse.deliveries.quotes import Silence, in_words
from varflow.warehouse.store import Store

_NAMED = 6


@dataclass(frozen=True)
class InputsJob:
    doubts: dict[date, list[Doubt]]
    gone: dict[date, list[str]]
    gaps: pl.DataFrame


def _position_doubts(plan: Plan, day: date) -> list[Doubt]:
    """The fingerprint holds the doubts themselves, and so all the settings that shape them."""
    settings = plan.settings
    return standing.doubts(
        plan.snapshots, day, settings.checks.max_drop, settings.schedule.timezone
    )


def _deliveries_digest(plan: Plan, rows: range) -> str:
    doubts = _position_doubts(plan, plan.days[rows[-1]])
    return digest(doubts) if doubts else ""


def _quote_doubts(plan: Plan, day: date) -> list[Doubt]:
    remedy = (
        "So earlier levels stand in. If its market was closed, or it comes later or weekly, "
        "give its [[rates]] a `calendar`, `lag_days` or `every`."
    )
    silences = plan.quotes.stand_ins(day, series_held(plan, day))
    return [Doubt("stand_in", f"{said} {remedy}") for _, said in in_words(silences)]


def _gaps_ended(plan: Plan, day: date) -> list[Silence]:
    """While a gap lasts, what stands in says so."""
    held = series_held(plan, day) | series_held(plan, plan.previous(day))
    lasting = plan.quotes.stand_ins(day, held)
    return [each for each in plan.quotes.gaps(day, held).values() if each not in lasting]


def _quotes_digest(plan: Plan, rows: range) -> str:
    day = plan.days[rows[-1]]
    found = plan.quotes.stand_ins(day, series_held(plan, day)), _gaps_ended(plan, day)
    missing = [[(each.series, each.missed) for each in silences] for silences in found]
    return digest(missing) if any(missing) else ""


def _load(run: Run, store: Store, days: list[date]) -> InputsJob:
    plan = run.plan
    before = {day: plan.previous(day) for day in days}
    books = dict(
        store.rows(query("results/books"), first=before[days[0]] or days[0], last=days[-1])
    )
    gone = {day: sorted({*books.get(before[day], ())} - {*books.get(day, ())}) for day in days}
    of_shares = shares.doubts(run, store, days)
    doubts = {
        day: _position_doubts(plan, day) + _quote_doubts(plan, day) + of_shares[day] for day in days
    }
    untested = "That is a gap, so the move across it is not tested as one day's."
    gaps = [
        (day, series, "gap", f"{said} {untested}")
        for day in days
        for series, said in in_words(_gaps_ended(plan, day))
    ]
    return InputsJob(doubts, gone, pl.DataFrame(gaps, DATA_ISSUES, orient="row"))


def _check(job: InputsJob) -> Output:
    output = Output({"stored_data_issues": job.gaps})
    for day, doubts in job.doubts.items():
        output.doubt(day, doubts)
        if gone := job.gone[day]:
            message = f"No positions on {day}, unlike the day before: {first_few(gone, _NAMED)}."
            output.warn(day, [Caveat("book_gone", message, gone[0])])
    return output


check_inputs = DatedStage(
    name="check_inputs",
    needs=[
        on_day(map_cash_flows),
        on_day(shares.jumps),
        day_before(map_cash_flows, optional=True),
        on_day(Input("deliveries", ingest_positions, _deliveries_digest)),
        on_day(Input("late quotes", None, _quotes_digest)),
    ],
    load=_load,
    compute=_check,
    on_workers=False,
    keeps_up=True,
)
