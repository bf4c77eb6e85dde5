"""Chunks computed on a Dask cluster. Workers get their inputs in the job, and return their rows."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from varflow import __version__
from varflow.core.errors import InputError, VarflowError
from varflow.flows.runtime.server import HOST, drain_prefect

Job = TypeVar("Job")
T = TypeVar("T")

_CONNECT_SECONDS = 30
_THREAD_LIMITS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


class _Sealed(Generic[T]):
    """Keeps Prefect from walking through a job or its result."""

    def __init__(self, content: T) -> None:
        self.content = content


@task(name="compute_chunk", cache_policy=NO_CACHE, persist_result=False)
def _compute_chunk(work: _Sealed[tuple[Callable[[Job], T], Job]], version: str) -> _Sealed[T]:
    import varflow

    if varflow.__version__ != version:
        raise VarflowError(f"A Dask worker has varflow {varflow.__version__}, not {version}.")
    compute, job = work.content
    return _Sealed(compute(job))


class DaskWorkers:
    def __init__(self, runner: Any) -> None:
        self._runner = runner

    @property
    def count(self) -> int:
        return max(1, sum(self._runner.client.nthreads().values()))

    def map(self, stage: str, compute: Callable[[Job], T], jobs: Iterable[Job]) -> Iterator[T]:
        running: deque[Any] = deque()
        most, chunk = self.count + 1, _compute_chunk.with_options(name=f"{stage} chunk")
        for job in jobs:
            arguments = {"work": _Sealed((compute, job)), "version": __version__}
            running.append(self._runner.submit(chunk, arguments))
            if len(running) >= most:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            while True:
                try:
                    # With no worker left, Dask would wait for ever.
                    future.wrapped_future.exception(timeout=5)
                except TimeoutError:
                    _wait_for_a_worker(self._runner.client)
                else:
                    return future.result().content
        except (KilledWorker, FutureCancelledError, OSError) as error:
            raise VarflowError(
                f"The Dask cluster failed: {error}\nWhat was finished is kept. Run the same "
                f"command again."
            ) from error


@contextmanager
def dask_workers(count: int | None, scheduler: str | None) -> Iterator[DaskWorkers]:
    """An existing cluster at ``scheduler``, or else ``count`` processes on this machine."""
    try:
        import dask.config
        from distributed import LocalCluster
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError(
            "--workers and --scheduler need varflow's dask extra: pip install prefect-dask."
        ) from None
    with ExitStack() as stack:
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
        )
        if scheduler is None:
            threads = str(max(1, (os.cpu_count() or 1) // (count or 1)))
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                processes=True,
                host=HOST,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{HOST}:0", "dashboard": False},
                worker_dashboard_address=f"{HOST}:0",
                silence_logs=logging.CRITICAL,
                env=dict.fromkeys(_THREAD_LIMITS, threads),
            )
            address = stack.enter_context(cluster).scheduler_address
        runner = DaskTaskRunner(
            address=scheduler or address, client_kwargs={"timeout": _CONNECT_SECONDS}
        )
        stack.enter_context(runner)
        try:
            _wait_for_a_worker(runner.client)
        except (OSError, ValueError) as error:
            raise VarflowError(f"There is no Dask scheduler at {scheduler}: {error}") from None
        yield DaskWorkers(runner)
        runner.client.run(drain_prefect, on_error="ignore")


def _wait_for_a_worker(client: Any) -> None:
    from distributed.exceptions import WorkerStartTimeoutError

    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS * 4)
    except WorkerStartTimeoutError:
        raise VarflowError("The Dask cluster has no workers. Start one and run again.") from None
