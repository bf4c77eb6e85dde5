"""The ways to work a project: as a user does, or without what is slow and decides nothing."""

import io
import sys
import time
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from varflow.cli.main import main
from varflow.project import Project
from varflow.warehouse.store import reading


class Outcome(NamedTuple):
    status: int
    said: str


class Commands:
    """The real commands, with Prefect and the reports, in this process and so by its clock."""

    def __init__(self, folder):
        self.folder = folder

    def command(self, *arguments):
        said, status = io.StringIO(), 0
        with redirect_stdout(said), redirect_stderr(said):
            try:
                main([*map(str, arguments), "--project", str(self.folder)])
            except SystemExit as stop:
                status = stop.code or 0
        return Outcome(status, said.getvalue())

    def run(self, day=None, scheduled=False):
        return self.command("run", *["--date", day] * bool(day), *["--scheduled"] * scheduled)

    def backfill(self, first, last):
        return self.command("backfill", "--from", first, "--to", last)

    @contextmanager
    def reading(self):
        """Gives a function from a query to its rows."""
        with reading(Project.open(self.folder)) as store:
            yield store.rows

    def states(self, rows):
        found = rows("select date, state, reasons from day_status")
        return {day: (state, reasons) for day, state, reasons in found}


class Steps(Commands):
    """The flows' own functions, with each step called rather than made a Prefect task.

    Analyses and reports are left out, and a run attaches the warehouse once, not for each step.
    """

    def command(self, *arguments):
        with _without_prefect_or_reports():
            return super().command(*arguments)

    def run(self, day=None, scheduled=False):
        from varflow.flows.daily import daily

        return self._flow(daily, day, None, scheduled)

    def backfill(self, first, last):
        from varflow.flows.backfill import backfill

        return self._flow(backfill, first, last)

    def _flow(self, flow, *arguments):
        from varflow.core.errors import VarflowError
        from varflow.warehouse.connection import connected

        warehouse = Project.open(self.folder).warehouse
        with _without_prefect_or_reports(), redirect_stderr(io.StringIO()), ExitStack() as stack:
            if warehouse.exists():
                stack.enter_context(connected(warehouse, False, 0)).rows("set threads = 1")
            try:
                return Outcome(0, flow.fn(str(self.folder), *arguments).text())
            except VarflowError as error:
                return Outcome(error.exit_status, str(error))


def night(desks, place):
    """The rates up to a day come, and a daily run follows."""
    desks.write_rates(desks.days[: place + 1])
    return Steps(desks.folder).run()


@contextmanager
def _without_prefect_or_reports():
    from prefect.logging import disable_run_logger

    from varflow.flows.runtime.stage_tasks import StageTasks
    from varflow.tasks.engine.graph import graph
    from varflow.tasks.engine.steps import Receipt, take
    from varflow.tasks.engine.valuation import forget_pricing
    from varflow.tasks.record import sign_off, signed_reports

    def take_one(run, step):
        return Receipt("") if step.stage in graph().last_date else take(run, step)

    def write_a_page(project, day):
        page = project.reports / str(day) / "risk.html"
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(f"{day}, signed at {time.time()}")
        return [page, project.reports / "index.html"]

    def take_all(tasks, steps):
        for step in steps:
            take_one(tasks._run, step)
        forget_pricing()

    with ExitStack() as stack:
        stack.enter_context(disable_run_logger())
        stack.enter_context(patch.object(StageTasks, "take", take_all))
        stack.enter_context(patch.object(sign_off, "take", take_one))
        stack.enter_context(patch.object(signed_reports, "write_reports", write_a_page))
        for name, module in list(sys.modules.items()):
            if name.startswith("varflow.flows") and hasattr(module, "create_table_artifact"):
                stack.enter_context(patch.object(module, "create_table_artifact"))
        yield
