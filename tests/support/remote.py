"""The small project with a source on another machine, run without Prefect."""

import json
from urllib.parse import quote

from support.projects import SETTINGS, Small
from support.servers import PASSWORD

from varflow.flows.runtime.dates import since_last_run
from varflow.tasks.engine.blocks import steps_over
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step, take
from varflow.warehouse.run_lock import run_lock
from varflow.warehouse.store import reading

HEADER = "id,book,type,currency,notional\n"
_LOCAL = {"rates": 'path = "rates/*.csv"', "positions": 'path = "positions/*.csv"'}


def book(euros, pounds=-4e5, first_id=1):
    rows = f"{first_id},fx,cash,EUR,{euros:.0f}\n{first_id + 1},fx,cash,GBP,{pounds:.0f}\n"
    return HEADER + rows


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {toml(each)}" for name, each in value.items()) + "}"
    return json.dumps(value)


class Remote(Small):
    def __init__(self, folder, kind, **source):
        super().__init__(folder)
        self.write("positions/book.csv", book(1e6))
        self.set(kind, **source)

    def set(self, kind, **source):
        lines = "\n".join(f"{name} = {toml(value)}" for name, value in source.items())
        added = f"{SETTINGS}\n[[{kind}]]\n{lines}\n"
        self.write(
            "varflow.toml", SETTINGS.replace(_LOCAL[kind], lines) if kind in _LOCAL else added
        )

    def ingest(self, **request):
        run = Run(self.project, Request(**request))
        with run_lock(run.project):
            for stage in graph().inputs:
                take(run, Step(stage))
        return run

    def night(self, place=-1, **request):
        """A daily run, when the rates have come up to this place in ``days``."""
        self.write_rates(self.days[: place % len(self.days) + 1])
        run = self.ingest(daily=True, **request)
        return self._compute(run, since_last_run(run, self.days[place]))

    def span(self, first, last=-1):
        run = self.ingest(first=self.days[first], last=self.days[last])
        return self._compute(run, [d for d in self.days[first:] if d <= self.days[last]])

    def _compute(self, run, days):
        wanted = ("build_datasets", "map_cash_flows", "compute_var", "check_inputs")
        for step in steps_over(run, days, {graph().named(name) for name in wanted}):
            take(run, step)
        return run

    def state(self, place=-1):
        [row] = self.sql(f"select state, reasons from day_status where date = '{self.days[place]}'")
        return row[0], str(row[1])

    def has_var_of(self, place, euros, pounds=-4e5):
        expected = self.fx_var(place, (euros, pounds))
        return abs(self.var("fx")[self.days[place]] / expected - 1) < 1e-9

    def stored(self, text):
        with reading(self.project) as store:
            return store.rows(text)

    def delivered(self):
        """The date and file of each snapshot in use."""
        return self.stored("select as_of, file from snapshots order by all")

    def leaks(self, *texts, password=PASSWORD):
        """Where the password is: in these texts, a table or any file but the settings."""
        tables = self.stored("select table_name from duckdb_tables()")
        places = {name: str(self.stored(f"from {name}")).encode() for (name,) in tables}
        files = (each for each in self.folder.rglob("*") if each.is_file())
        places |= {each.name: each.read_bytes() for each in files if each.name != "varflow.toml"}
        places |= {text: text.encode() for text in map(str, texts)}
        spellings = [password.encode(), quote(password, safe="").encode()]
        return [name for name, held in places.items() if any(each in held for each in spellings)]
