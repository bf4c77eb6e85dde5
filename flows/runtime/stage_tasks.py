"""The stages as Prefect tasks: each gets the receipts of those that it needs, and logs its own."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache
from typing import Any

from prefect import Task, allow_failure, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Failed

from varflow.core.errors import InputError, PassingError
from varflow.core.text_table import printable
from varflow.flows.runtime.summary import RunFailed
from varflow.tasks.engine.blocks import steps_over
from varflow.tasks.engine.graph import graph, upstream
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import Stage
from varflow.tasks.engine.steps import Receipt, Step, take
from varflow.tasks.engine.valuation import forget_pricing
from varflow.tasks.record.signed_reports import finish_sign_offs

RETRY_SECONDS = [1.0, 2.0, 4.0]


class StageTasks:
    """Tasks run one after another in the flow's own thread, as only one can write at a time."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._states: dict[Stage, deque[State[Any]]] = defaultdict(lambda: deque(maxlen=2))

    def read_inputs(self, stages: Collection[Stage] | None = None) -> None:
        # A warehouse that is held open is for the tasks to wait for.
        with suppress(PassingError):
            finish_sign_offs(self._run, wait_seconds=0)
        self.take(Step(stage) for stage in graph().inputs if stages is None or stage in stages)

    def compute(self, days: Sequence[date], stages: Collection[Stage]) -> None:
        self.take(steps_over(self._run, days, stages))

    def take(self, steps: Iterable[Step]) -> None:
        """A step that failed in part is a Failed task, and the run goes on. Any other ends it."""
        try:
            for step in steps:
                attempt = _Attempt(self._run, step)
                needs = {
                    each.name: self._results(step.stage, each) for each in upstream(step.stage)
                }
                state = _task(step.stage.name)(attempt, allow_failure(needs), return_state=True)
                if attempt.receipt is None:
                    state.result()
                self._states[step.stage].append(state)
        finally:
            forget_pricing()

    def _results(self, stage: Stage, source: Stage) -> list[State[Any]]:
        """The source's last task; and the one before, for the day before a block's first."""
        looks_back = any(need.looks_back for need in stage.needs if need.stage is source)
        return list(self._states[source])[0 if looks_back else -1 :]


class _Attempt:
    """Not a dataclass, so that Prefect does not walk through it. A worker gets just its name."""

    def __init__(self, run: Run, step: Step) -> None:
        self.run, self.step = run, step
        self.receipt: Receipt | None = None

    def __str__(self) -> str:
        return str(self.step)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def _stage(step: _Attempt, needs: Any) -> Receipt | State[Any]:
    step.receipt, warned = None, len(step.run.warnings)
    step.receipt = receipt = take(step.run, step.step)
    log = get_run_logger()
    # The flow's log in the UI does not say which task a line is from.
    log.info("%s: %s", step.step.stage, printable(receipt.said))
    for warning in step.run.warnings[warned:]:
        log.warning("%s: %s", step.step.stage, printable(warning))
    if receipt.failure is None:
        return receipt
    return Failed(message=printable(str(receipt.failure)), data=receipt.failure)


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, PassingError)


@cache
def _task(name: str) -> Task[..., Any]:
    return retried(name, _stage, "{step}")


def retried(name: str, work: Callable[..., Any], run_name: str | None = None) -> Task[..., Any]:
    """Tried again if its fault may pass. The ledger, not a cache, says what to skip."""
    return task(
        name=name,
        task_run_name=run_name or name,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_may_pass,
        cache_policy=NO_CACHE,
        persist_result=False,
    )(work)


@contextmanager
def refusals_first(run: Run) -> Iterator[None]:
    """Where a run cannot go on, a file that it refused is the likely cause."""
    try:
        yield
    except InputError as error:
        if not run.refusals or isinstance(error, RunFailed):
            raise
        raise InputError("\n".join([*run.refusals, str(error)])) from None
