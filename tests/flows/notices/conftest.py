import pytest
from support.mail import PASSWORD, mail_server
from support.projects import SETTINGS, Small

from varflow.flows.notices import addresses
from varflow.flows.notices.sending import note_what_is_known, send_notices
from varflow.flows.runtime import dates
from varflow.flows.runtime.summary import summarise
from varflow.tasks.engine.blocks import steps_over
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step, take
from varflow.warehouse.run_lock import run_lock


class Watched(Small):
    """A project with a mail address and a webhook, run without Prefect or reports."""

    def night(self, place):
        """A daily run, once the rates up to this place in ``days`` have come."""
        self.write_rates(self.days[: place + 1])
        return self._play(
            Request(daily=True), lambda run: dates.since_last_run(run, self.days[place])
        )

    def restate(self, first, last):
        days = self.days[first : last + 1]
        return self._play(Request(days[0], days[-1]), lambda run: days)

    def add(self, text):
        self.write("varflow.toml", (self.folder / "varflow.toml").read_text() + text + "\n")

    def _play(self, request, days_of):
        with run_lock(self.project):
            run = Run(self.project, request)
            note_what_is_known(run)
            for stage in graph().inputs:
                take(run, Step(stage))
            days = days_of(run)
            stages = {each for each in graph().stages if each.name not in ("analyse", "report")}
            for step in steps_over(run, days, stages):
                take(run, step)
            summary = summarise(run, days)
            send_notices(run, summary)
            return summary


@pytest.fixture
def mail(monkeypatch):
    monkeypatch.setenv("MAIL_PASSWORD", PASSWORD)
    with mail_server() as server:
        yield server


@pytest.fixture
def risk(tmp_path, mail, web, monkeypatch):
    monkeypatch.setattr(addresses, "_ATTEMPTS", 1)
    web.pages["/alive"] = b"ok"
    schedule = (
        f'[schedule]\nnotify = ["{mail.address}"]\nwebhook = "{web.url}/hook"\n'
        f'heartbeat = "{web.url}/alive"\n'
    )
    return Watched(tmp_path / "risk", settings=SETTINGS + schedule)
