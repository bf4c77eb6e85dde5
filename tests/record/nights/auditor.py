"""Comparing what a project shows with what the model says, after each command."""

import hashlib
import math
from collections import defaultdict
from typing import NamedTuple

from record.nights.model import MAX_STALE_DAYS

_FIGURES = {
    "value": "select date, book, pv from valuations",
    "var": "select date, book, var from var_results",
    "pnl": "select date, book, pnl from pnl where kind = 'hypothetical'",
    "tested against": "select date, book, var from exceedances",
    "tested": "select date, book, pnl from exceedances",
    "limit used": "select date, book, used from limit_use",
}
OF_TWO_DAYS = ("pnl", "tested against", "tested")
_DATED_VIEWS = (
    *("valuations", "exposures", "var_results", "contributions", "pnl", "exceedances"),
    *("limit_use", "book_failures", "warnings", "quotes", "factor_levels", "volatilities"),
    *("data_issues", "var_versions", "first_reported_var", "restatements", "snapshots_used"),
    *("dataset_files", "day_status", "stale_results", "var_changes", "sensitivities"),
)


class Shown(NamedTuple):
    figures: dict
    limits: dict
    states: dict


class Signed(NamedTuple):
    trades: dict
    figures: dict
    everything: dict


def shown_by(driver):
    figures = defaultdict(dict)
    with driver.reading() as rows:
        for name, query in _FIGURES.items():
            for day, book, figure in rows(query):
                assert (name, book) not in figures[day], f"{day} has two of {name} for {book}"
                figures[day][name, book] = figure
        limits = {day: rest for day, *rest in rows('select date, "limit", status from limit_use')}
        return Shown(figures, limits, driver.states(rows))


def differences(shown, expected):
    return {
        key: (shown.get(key), expected.get(key))
        for key in sorted(shown.keys() | expected.keys())
        if not math.isclose(shown.get(key) or 0, expected.get(key, 0), rel_tol=1e-9, abs_tol=1e-6)
    }


class Auditor:
    """A day is ``_settled`` from when a run had to compute it, until its inputs change.

    It is ``_behind`` if the day before, on which its P&L rests, has since been out of date.
    """

    def __init__(self, model, driver, tally):
        self._model, self._driver, self._tally = model, driver, tally
        self.signed, self.limits, self.shown = {}, {}, Shown({}, {}, {})
        self._settled, self._stood_in, self._withdrawn = {}, {}, set()
        self._behind, self._limits_set = set(), set()

    @property
    def days(self):
        """Those that have been run."""
        return [day for day in self._model.days if day in self.shown.states]

    def owed_by_daily_run(self):
        """The new days, the day before them, and recent days whose stand-in has been replaced."""
        days = self._model.days
        new = [day for day in days if day > max(self.days, default=days[-2])] or days[-1:]
        before = days[: days.index(new[0])]
        late = [
            day
            for day in before[-MAX_STALE_DAYS:]
            if self._stood_in.get(day, set()) - self._model.day(day).standing_in
        ]
        unasked = {*late, *before[-1:]} & {*self.days}
        return [*new, *(day for day in unasked if day not in self._withdrawn)]

    def note_withdrawal(self, first):
        self._withdrawn |= {day for day in self.days if day >= first}

    def sign(self, day):
        trades, figures = self._model.day(day).trades, self.shown.figures[day]
        self.signed[day] = Signed(trades, figures, self._everything([day])[day])

    def allow_for_pruning(self):
        """A signed day may lose its datasets and contributions, and nothing else."""
        for day, now in self._everything(list(self.signed)).items():
            then = self.signed[day].everything
            for name in then.keys() - now.keys():
                if name in ("contributions", "dataset_files") or name.startswith("datasets/"):
                    del then[name]

    def check(self, limit, computed=()):
        self.shown = shown_by(self._driver)
        self._limits_set.add(limit)
        self._check_signed()
        for day in computed:
            assert day in self.shown.states, f"{day} was not run"
        for day, (state, _) in self.shown.states.items():
            assert day in self._model.days or state == "failed", f"{day} is no business day"
        for day in self.days:
            self._check_limit(day, limit)
            if day not in self.signed:
                self._check_day(day, day in computed)

    def expected(self, day):
        """The day's figures. It is tested against the day before as that was signed, if it was."""
        model = self._model
        figures = model.figures(day, model.day(day).trades)
        figures["limit used", "firm"] = figures["var", "firm"]
        before = model.up_to(day)[-2]
        if before in self.shown.states:
            signed = self.signed.get(before)
            trades = signed.trades if signed else model.day(before).trades
            var = signed.figures if signed else model.figures(before, trades)
            for (_, book), pnl in model.pnl(day, trades).items():
                figures["pnl", book] = figures["tested", book] = pnl
                figures["tested against", book] = var["var", book]
        return figures

    def _check_day(self, day, was_computed):
        (state, reasons), found = self.shown.states[day], self._model.day(day)
        expected, shown = self.expected(day), self.shown.figures[day]
        before = self._model.up_to(day)[-2]
        inputs = found, expected
        if was_computed:
            self._settled[day] = inputs
            self._withdrawn.discard(day)
            self._behind.discard(day)
        elif self._settled.get(day) != inputs:
            self._settled.pop(day, None)
        if before in self.shown.states and before not in {*self._settled, *self.signed}:
            self._behind.add(day)
        wrong = differences(shown, expected)
        if self._model.is_in_a_gap(day):
            untested = (key for key in expected.keys() - shown.keys() if "tested" in key[0])
            wrong = {key: wrong[key] for key in wrong.keys() - set(untested)}
        wrong_alone = {key: pair for key, pair in wrong.items() if key[0] not in OF_TWO_DAYS}
        if not wrong_alone:
            self._stood_in[day] = found.standing_in
        said = f"{day} is {state} ({reasons})"
        self._tally[f"checked: {state} days"] += 1
        if state == "complete":
            is_untested = day in self._behind and ("pnl", "firm") not in shown
            assert not (wrong_alone if is_untested else wrong), f"{said}, but (shown, due): {wrong}"
            assert not found.amiss, f"{said}, though {found.amiss}"
        if day in self._settled:
            assert not wrong_alone, f"{said}, and was computed wrongly (shown, due): {wrong}"
        if day in self._settled and day not in self._behind:
            assert not wrong, f"{said}, and was tested wrongly (shown, due): {wrong}"
            assert state == "complete" or found.amiss or found.open, f"{said}, yet all is well"

    def _check_limit(self, day, in_force):
        if day not in self.shown.limits:
            return
        limit, status = self.shown.limits[day]
        # A past day that is run for the first time has had no limit of its own.
        is_past = day < max(self.limits, default=day) and limit in self._limits_set
        kept = self.limits.setdefault(day, limit if is_past else in_force)
        assert limit == kept, f"{day} was checked against {kept}, and now shows {limit}"
        share = self.shown.figures[day]["limit used", "firm"] / limit
        assert status == ("breach" if share > 1 else "warning" if share >= 0.8 else "ok")

    def _check_signed(self):
        for day, now in self._everything(list(self.signed)).items():
            then = self.signed[day].everything
            moved = {
                name: (then.get(name), now.get(name))
                for name in then.keys() | now.keys()
                if then.get(name) != now.get(name)
            }
            assert not moved, f"{day} is signed, and has changed: {moved}"
            self._tally["checked: signed days"] += 1

    def _everything(self, days):
        """Each day's rows in the views, and its files."""
        found, folder = {day: defaultdict(set) for day in days}, self._driver.folder
        if days:
            with self._driver.reading() as rows:
                for view in _DATED_VIEWS:
                    query = f"select date, v::varchar from {view} as v where date in $days"
                    for day, row in rows(query, days=days):
                        found[day][view].add(row)
        for day in days:
            for path in [*folder.glob(f"datasets/{day}/*"), *folder.glob(f"reports/{day}/*")]:
                name = path.relative_to(folder).as_posix()
                found[day][name] = hashlib.sha256(path.read_bytes()).hexdigest()
        return found
