"""Playing a case's steps on whichever varflow is imported, and noting what a user would see.

A step is a command line, or a Python expression over ``varflow.api``, the three flows and the
methods of ``Player`` that are named in ``HELPERS``. Each gives tables by name.
"""

import contextlib
import csv
import datetime
import hashlib
import io
import json
import math
import re
import shlex
import shutil
import threading
import tomllib
import warnings
import zipfile
from decimal import Decimal
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path

import openpyxl
import polars as pl
from released.comparing import table

from varflow import api

FLOWS = ("daily", "backfill", "backtest_report")
HELPERS = ("deliver", "remove", "views", "files", "listing", "workbook", "posts")
PRINT_NO_ROWS = ("init", "export", "report", "--version")
PROSE = ("note", "reason", "message", "detail", "cause", "causes")
SHEET_PROSE = ("Note", "Reason", "Message", "Detail", "Cause", "Causes")
# Later versions may notice, and record, more.
GROWING_VIEWS = ("warnings", "data_issues", "stage_runs")
LONG_VIEWS = ("quotes", "factor_levels", "stage_runs")
_OF_THE_RUN = re.compile(r".*_at|varflow_version|settings_hash")
_NUMBER = re.compile(r"-?\d[\d,]*\.\d+")


def flow(name):
    return getattr(import_module(f"varflow.flows.{name}"), name)


def runs_a_flow(step):
    return bool(re.match(rf"varflow (run|backfill|report)\b|({'|'.join(FLOWS)})\(", step))


def merged(settings, changes):
    """Tables merge, arrays of tables add up, and any other value is replaced."""
    if isinstance(settings, dict) and isinstance(changes, dict):
        return settings | {name: merged(settings.get(name), new) for name, new in changes.items()}
    if isinstance(settings, list) and changes and isinstance(changes[0], dict):
        return settings + changes
    return changes


def as_toml(settings):
    def written(value):
        if isinstance(value, dict):
            return "{" + ", ".join(pairs(value)) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return str(value) if isinstance(value, datetime.date) else json.dumps(value)

    def pairs(values):
        return [f"{json.dumps(name)} = {written(value)}" for name, value in values.items()]

    return "\n".join(pairs(settings)) + "\n"


class _Web(SimpleHTTPRequestHandler):
    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


class Player:
    """``kept`` is an unpacked recording, and ``folder`` becomes the case's own project."""

    def __init__(self, cli, kept: Path, surface, folder: Path):
        self.cli, self.kept, self.surface, self.folder = cli, kept, surface, folder
        self.marks = {"then": surface.get("then", "")}
        self.posted = []

    def play(self, case):
        """Yield each step with its tables."""
        with contextlib.ExitStack() as stack:
            start = case.get("start", "opened")
            if start != "empty":
                shutil.copytree(self.kept / start, self.folder)
            shutil.copytree(self.kept / "desk", self.folder / "desk")
            stack.enter_context(contextlib.chdir(self.folder))
            if "settings" in case:
                self._change_settings(case["settings"], stack)
            for step in case["steps"]:
                text = self._filled(step)
                yield step, self._command(text) if step.startswith("varflow ") else self._call(text)

    def _change_settings(self, changes, stack):
        path = self.folder / "varflow.toml"
        text = as_toml(merged(tomllib.loads(path.read_text()) if path.exists() else {}, changes))
        if "<web>" in text:
            handler = partial(_Web, directory=self.folder / "desk")
            web = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), handler))
            web.posts = self.posted
            threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(web.shutdown)
            self.marks["web"] = f"http://127.0.0.1:{web.server_port}"
        path.write_text(self._filled(text))

    def _filled(self, text):
        for name, value in self.marks.items():
            text = text.replace(f"<{name}>", value)
        return text

    def _command(self, line):
        words = shlex.split(line)[1:]
        if words[0] not in PRINT_NO_ROWS and "--format" not in words:
            words += ["--format", "json"]
        finished = self.cli(*words)
        tables = {"exit": table(["status"], [[finished.status]])}
        form = words[words.index("--format") + 1] if "--format" in words else None
        if form == "table":
            figures = [[float(each.replace(",", ""))] for each in _NUMBER.findall(finished.out)]
            tables["figures"] = table(["figure"], figures, grows=True)
        elif form:
            read = json.loads if form == "json" else _csv_rows
            rows = self._of_released_stages(read(finished.out) if finished.out else [])
            tables["rows"] = self._table(rows, grows=words[0] == "explain", prose=PROSE)
        elif words[0] == "report":
            paths = [Path(line).resolve() for line in finished.out.splitlines()]
            names = [[path.relative_to(self.folder.resolve()).as_posix()] for path in paths]
            tables["paths"] = table(["path"], names, grows=True)
        return tables

    def _call(self, expression):
        names = {"api": api, "pl": pl, "date": datetime.date, "datetime": datetime.datetime}
        names |= {name: getattr(self, name) for name in HELPERS}
        names |= {name: flow(name) for name in FLOWS if expression.startswith(f"{name}(")}
        status, result = "returned", None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", api.VarflowWarning)
            try:
                result = eval(expression, names)
            except api.VarflowError as error:
                status = "InputError" if isinstance(error, api.InputError) else "VarflowError"
        tables = {"exit": table(["status"], [[status]])}
        if expression.startswith(HELPERS):
            return tables | (result or {})
        if runs_a_flow(expression):
            return tables
        if any(issubclass(each.category, api.VarflowWarning) for each in caught):
            tables["warned"] = table(["category"], [["VarflowWarning"]])
        if isinstance(result, pl.DataFrame):
            tables["rows"] = self._frame(result, prose=PROSE)
            kinds = [(name, kind.to_python().__name__) for name, kind in result.schema.items()]
            tables["types"] = table(["column", "type"], kinds, grows=True)
        elif result is not None:
            tables["value"] = table(["value"], [[repr(result)]])
        return tables

    def _of_released_stages(self, rows):
        stages = self.surface["stages"]
        return [row for row in rows if "stage" not in row or row["stage"] in stages]

    def _frame(self, frame, **how):
        return table(frame.columns, ([*map(self._plain, row)] for row in frame.iter_rows()), **how)

    def _table(self, rows, **how):
        return table(rows[0] if rows else [], (map(self._plain, r.values()) for r in rows), **how)

    def _plain(self, value):
        if isinstance(value, str):
            return value.replace(self.marks["web"], "<web>") if "web" in self.marks else value
        if isinstance(value, float | Decimal):
            return float(value) if math.isfinite(value) else str(value)
        return value.isoformat() if isinstance(value, datetime.date) else value

    def deliver(self, number):
        shutil.copytree(self.kept / "deliveries" / str(number), self.folder, dirs_exist_ok=True)

    def remove(self, name):
        path = self.folder / name
        shutil.rmtree(path) if path.is_dir() else path.unlink()

    def views(self, *names, verbatim=False, as_of=None, since=None):
        """Stored rows are ``verbatim``. Rows computed afresh have other times and wording."""
        tables = {}
        for name in names or self.surface["views"]:
            recent = f"where date >= '{since}'" if since and name in LONG_VIEWS else ""
            moment = as_of and datetime.datetime.fromisoformat(as_of)
            frame = api.sql(f"from {name} {recent}", as_of=moment).drop("batch", strict=False)
            if verbatim:
                tables[name] = self._frame(frame)
                continue
            if name == "stale_results":
                frame = frame.filter(pl.col("stage").is_in(self.surface["stages"]))
            frame = frame.drop(filter(_OF_THE_RUN.fullmatch, frame.columns))
            tables[name] = self._frame(frame, grows=name in GROWING_VIEWS, prose=PROSE)
        return tables

    def files(self, pattern):
        """The bytes of each file. Those of a zip depend on zlib, so its members stand for it."""
        contents = {}
        for path in filter(Path.is_file, Path().glob(pattern)):
            if path.suffix == ".zip":
                with zipfile.ZipFile(path) as archive:
                    members = archive.namelist()
                    contents |= {f"{path.as_posix()}/{n}": archive.read(n) for n in members}
            else:
                contents[path.as_posix()] = path.read_bytes()
        rows = [(name, hashlib.sha256(content).hexdigest()) for name, content in contents.items()]
        return {"files": table(["file", "sha256"], sorted(rows))}

    def listing(self, pattern):
        names = sorted([path.as_posix()] for path in Path().glob(pattern))
        return {"listing": table(["file"], names, grows=True)}

    def workbook(self, name):
        """Each sheet's table, under the row that its filter starts on."""
        tables = {}
        for sheet in openpyxl.load_workbook(name):
            if not sheet.auto_filter.ref:
                continue
            header, *rows = [[cell.value for cell in row] for row in sheet[sheet.auto_filter.ref]]
            rows = [[self._plain(value) for value in row] for row in rows]
            grows = not any(type(value) is float for row in rows for value in row)
            tables[sheet.title] = table(header, rows, grows=grows, prose=SHEET_PROSE)
        return tables

    def posts(self):
        sent = [(post["event"], post["message"], post["text"]) for post in self.posted]
        breaches = [row for post in self.posted for row in post.get("breaches", ())]
        words = ("message", "text")
        return {
            "posts": table(["event", *words], sent, grows=True, prose=words),
            "breaches": self._table(breaches, prose=PROSE),
        }


def _csv_rows(text):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    return [{k: typed(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(text))]
