"""One step of a run: a stage on some days. It knows nothing of Prefect, which runs it as a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from varflow.core.errors import InputError, PassingError, VarflowError
from varflow.project import Project
from varflow.tasks.engine.chunks import in_chunks, record_failure, withdraw
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, InputStage, Stage
from varflow.tasks.engine.staleness import mark_stale
from varflow.warehouse.ledger import FAILED


@dataclass(frozen=True)
class Step:
    """``covered`` are the other days of the run, for a stage that computes only the last.

    A step that is ``asked_for`` goes ahead even on stale results.
    """

    stage: Stage
    days: Sequence[date] = ()
    covered: Sequence[date] = ()
    asked_for: bool = False

    def __str__(self) -> str:
        return f"{self.stage} {span(self.days)}" if self.days else self.stage.name


@dataclass(frozen=True)
class Receipt:
    """What a step did. With a ``failure``, part of it failed, and the rest is stored."""

    said: str
    failure: VarflowError | None = None


def take(run: Run, step: Step) -> Receipt:
    if isinstance(step.stage, InputStage):
        return _read_input(run, step.stage)
    assert isinstance(step.stage, DatedStage)
    return _compute(run.of(step.stage), step.stage, step)


def on_request(project: Project, stage: DatedStage, day: date) -> None:
    """Compute one stage for one day unless it is fresh, without Prefect or the run lock.

    If a run changes the inputs meanwhile, the result is stored as made from the old ones.
    """
    take(Run(project), Step(stage, [day], asked_for=True))


def span(days: Sequence[date]) -> str:
    return f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}"


def _read_input(run: Run, stage: InputStage) -> Receipt:
    said = stage.read(run.of(stage))
    if stage is graph().inputs[-1]:
        mark_stale(run)
    errors = [error for error in run.downloads[stage].values() if error]
    refused = run.refused.get(stage, [])
    may_pass = any(isinstance(each, PassingError) for each in errors)
    kind = PassingError if may_pass else InputError if refused else VarflowError
    problems = [*refused, *map(str, errors)]
    return Receipt(said, kind("\n".join(problems)) if problems else None)


def _compute(run: Run, stage: DatedStage, step: Step) -> Receipt:
    plan, stored = run.plan, run.plan.latest[stage.name]
    # What is sent out for a signed day may be asked for again: its stage keeps what it first wrote.
    held = set() if stage.as_good_as and step.asked_for else plan.signed
    days = [day for day in step.days if day not in held]
    # What cannot be brought up to date must not stand beside what has been.
    gone = [day for day in days if day in stored and plan.wanted(stage, day) is None]
    gone += [day for day in step.covered if day in stored and not plan.is_fresh(stage, day)]
    gone = [] if stage.as_good_as or step.asked_for else sorted(gone)
    withdraw(run, stage, gone, "inputs withdrawn")

    ready = [day for day in days if plan.wanted(stage, day)]
    ready = [day for day in ready if step.asked_for or plan.is_ready(stage, day)]
    lost = stage.lost(run, ready) if ready else ()
    due = [day for day in ready if stage in run.force or day in lost or plan.is_due(stage, day)]
    refused = {day: reason for day in due if (reason := stage.refusal(run, day))}
    causes = dict.fromkeys(filter(None, (plan.cause(stage, day) for day in due)))
    in_chunks(run, stage, [day for day in due if day not in refused])

    failure = _refuse(run, stage, refused) or _failure(run, stage, ready)
    again = f" Some had been computed before: {'; '.join(causes)}." if causes else ""
    said = [
        _did("Computed", [day for day in due if day not in refused], again),
        _did("Skipped", sorted(set(ready) - set(due)), " Up to date."),
        _did("Skipped", sorted(set(days) - set(ready)), " There is nothing to compute from."),
        _did("Skipped", sorted(set(step.days) - set(days)), " Signed."),
        _did("Withdrew", gone),
    ]
    return Receipt(" ".join(filter(None, said)), failure)


def _refuse(run: Run, stage: Stage, refused: dict[date, str]) -> VarflowError | None:
    if not refused:
        return None
    more = f" Days that failed so: {len(refused):,}." if len(refused) > 1 else ""
    error = VarflowError(next(iter(refused.values())) + more)
    record_failure(run, stage, list(refused), error)
    run.errors.append(str(error))
    return error


def _failure(run: Run, stage: Stage, days: Sequence[date]) -> VarflowError | None:
    """A day that failed stays failed when it is skipped."""
    stored = run.plan.latest[stage.name]
    if failed := [day for day in days if day in stored and stored[day].status == FAILED]:
        return VarflowError(_did("Failed on", failed, f" {stored[failed[0]].detail}"))
    return None


def _did(verb: str, days: Sequence[date], remark: str = "") -> str:
    count = f"{len(days):,} days, " if len(days) > 1 else ""
    return f"{verb} {count}{span(days)}.{remark}" if days else ""
