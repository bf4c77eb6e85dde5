"""The nights as a state machine. Each rule is one event, and says what follows it."""

import shutil
import tempfile
from collections import Counter
from datetime import UTC, datetime, time, timedelta
from functools import wraps
from pathlib import Path

import time_machine
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from record.nights.auditor import OF_TWO_DAYS, Auditor, differences, shown_by
from record.nights.drivers import Steps
from record.nights.firm import LEVELS, SETTINGS, STYLES, Firm, positions_text, rates_text
from record.nights.model import Bad, Model

# Chooses among whatever there is at the time, the latest first.
PICK = st.integers(0, 5)
SERIES = st.sampled_from(list(LEVELS))
THEN = st.sampled_from(["night", "run", "scheduled night", "nothing", "run, night"])


class NotNow(Exception):
    """The event has nothing to happen to."""


def pick(among, place):
    if not (among := list(among)):
        raise NotNow
    return among[-1 - place % len(among)]


def event(**strategies):
    def as_rule(happen):
        @wraps(happen)
        def play(self, then, **arguments):
            if self.tally is None:
                return
            self.is_sound = False
            try:
                if happen.__name__ not in self.without:
                    self.pass_time()
                    happen(self, **arguments)
                    self.tally[f"event: {happen.__name__}"] += 1
            except NotNow:
                pass
            if then.startswith("run"):
                self.run()
            if then.endswith("night"):
                self.night(scheduled=then == "scheduled night")
            self.is_sound = True

        del play.__wrapped__
        return rule(then=THEN, **strategies)(play)

    return as_rule


class Nights(RuleBasedStateMachine):
    """``without`` names the events that are not to happen.

    With no ``tally`` nothing happens: Hypothesis always begins with one and the same simplest life.
    """

    def __init__(self, tally, driver_type, without):
        super().__init__()
        self.tally, self.driver_type, self.without = tally, driver_type, without
        self.folder = Path(tempfile.mkdtemp(prefix="varflow-nights-"))
        self.is_sound, self._travel = False, None

    @initialize(
        first=st.sampled_from(STYLES),
        others=st.lists(st.sampled_from([*STYLES, "run"]), min_size=1, max_size=2),
        daily=st.booleans(),
        rolling=st.sampled_from([None, 1, 3, 5]),
    )
    def open_for_business(self, first, others, daily, rolling):
        if self.tally is None:
            return
        # The model knows one feed that is dated by the run.
        styles = [first, *dict.fromkeys(others)]
        self._travel = time_machine.travel(datetime(2024, 7, 22, 6, tzinfo=UTC))
        self._clock = self._travel.start()
        self.firm = Firm(self.folder / "firm", styles, daily, rolling)
        self.model, self.driver = Model(daily), self.driver_type(self.firm.folder)
        self.auditor = Auditor(self.model, self.driver, self.tally)
        self.tally.update(["firms", *(f"desks: {style}" for style in styles)])
        self.night()
        self.is_sound = True

    def pass_time(self):
        self._clock.shift(timedelta(minutes=2))

    def night(self, scheduled=False):
        self.pass_time()
        self.firm.send_the_rest()
        self.run(scheduled=scheduled)
        self.tally["nights"] += 1
        self.next_day()

    def next_day(self):
        self.firm.next_day()
        self._clock.move_to(datetime.combine(self.firm.today, time(6), UTC))

    def run(self, day=None, scheduled=False):
        self._read(daily=True, asked=day, scheduled=scheduled)
        owed = [day] if day else self.auditor.owed_by_daily_run()
        outcome = self.driver.run(day, scheduled)
        has_no_rates = scheduled and self.firm.today not in self.model.days
        self._check(f"run {day or ''}", outcome, owed, {1, 2} if has_no_rates else None)

    def run_backfill(self, first, last):
        self._read()
        days = [day for day in self.model.days if first <= day <= last]
        self._check(f"backfill {first} {last}", self.driver.backfill(first, last), days)

    def _read(self, daily=False, **how):
        self.pass_time()
        self.model.valued, self.model.signed = self.auditor.days, self.auditor.signed
        self.model.read(self.firm.files, self.firm.today, daily, **how)

    def _check(self, command, outcome, computed=(), statuses=None):
        note(f"# {self.firm.today}: {command} -> {outcome.status}")
        self.tally["commands"] += 1
        assert outcome.status in (statuses or {2 if self.model.bad else 0}), outcome
        self.auditor.check(self.firm.limit, computed)
        self.pass_time()

    def _yet_to_deliver(self, desk, styles=(*STYLES, "run")):
        return pick((each for each in self.firm.to_come if each.style in styles), desk)

    def _delivered(self, desk, day, styles=STYLES):
        desk = pick((each for each in self.firm.desks if each.style in styles), desk)
        return desk, pick((day for day in sorted(desk.files) if desk.sent[day]), day)

    def _dated_files(self):
        """Those with a date in their path that a run has read, and that are still there."""
        seen = {each.file for each in self.model.desks.snapshots}
        paths = (path for path in self.firm.files if "2024" in path and path in seen)
        return [path for path in paths if self.model.has_seen(self.firm.files[path])]

    @event(count=st.integers(1, 3))
    def quiet_nights(self, count):
        for _ in range(count):
            self.night()

    @event()
    def night_without_a_run(self):
        self.firm.send_the_rest()
        self.next_day()

    @event()
    def holiday(self):
        if not self.firm.rates_to_come:
            raise NotNow
        self.next_day()

    @event(desk=PICK, rates_first=st.booleans())
    def desk_is_early(self, desk, rates_first):
        if rates_first:
            self.firm.send_todays_rates()
        self.firm.send(self._yet_to_deliver(desk))

    @event(desk=PICK)
    def desk_is_late(self, desk):
        self.firm.hold_back(self._yet_to_deliver(desk), for_good=False)

    @event(desk=PICK)
    def desk_is_missing(self, desk):
        self.firm.hold_back(self._yet_to_deliver(desk), for_good=True)

    @event(which=PICK)
    def late_delivery_comes(self, which):
        self.firm.owed.pop(pick(range(len(self.firm.owed)), which))()

    @event(desk=PICK)
    def desk_replaces_a_trade(self, desk):
        desk = pick((d for d in self.firm.desks if d in self.firm.to_come or not d.trades), desk)
        self.firm.replace_a_trade(desk)

    @event(desk=PICK)
    def desk_goes_flat(self, desk):
        desk = self._yet_to_deliver(desk, ("named", "folder", "run"))
        desk.trades = {}
        self.firm.send(desk)

    @event()
    def file_is_cut_short(self):
        desk = pick((each for each in self.firm.to_come if len(each.trades) >= 20), 0)
        day, whole = self.firm.today, desk.trades
        self.firm.send(desk, trades=dict([*whole.items()][:7]))
        if desk.style != "run":
            self.firm.owed.append(lambda: self.firm.send(desk, day, whole))

    @event(desk=PICK, closes=st.booleans(), keep_history=st.booleans())
    def feed_is_renamed(self, desk, closes, keep_history):
        desk = self._yet_to_deliver(desk, STYLES)
        self.firm.rename(desk, keep_history)
        if closes:
            self.firm.replace_a_trade(desk)

    @event(desk=PICK, closes=st.booleans())
    def desks_merge(self, desk, closes):
        gone = self._yet_to_deliver(desk, STYLES)
        kept = pick((d for d in self.firm.to_come if d is not gone and d.style in STYLES), 0)
        kept.trades = kept.trades | dict([*gone.trades.items()][closes:])
        self.firm.desks.remove(gone)
        self.firm.to_come.remove(gone)

    @event(desk=PICK, day=PICK)
    def positions_are_corrected(self, desk, day):
        desk, day = self._delivered(desk, day, (*STYLES, "run"))
        self.firm.send(desk, day, self.firm.changed(desk.sent[day]))

    @event(desk=PICK, day=PICK, drops=st.booleans())
    def desk_sends_a_second_file(self, desk, day, drops):
        desk, day = self._delivered(desk, day, ["named"])
        trades = self.firm.changed(desk.sent[day])
        trades = dict([*trades.items()][drops and len(trades) > 1 :])
        self.firm.send(desk, day, trades, desk.path(day, "_1700"))

    @event(desk=PICK)
    def desk_delivers_in_two_parts(self, desk):
        desk = self._yet_to_deliver(desk, ["named"])
        first, *rest = desk.trades.items()
        if rest:
            self.firm.send(desk, trades=dict([first]), path=desk.path(self.firm.today, "_0900"))
            self.firm.send(desk, trades=dict(rest), path=desk.path(self.firm.today, "_0930"))

    @event(amount=st.sampled_from([400_000, -150_000]))
    def undated_file_changes(self, amount):
        self.firm.set_treasury({("treasury", "t1"): ("EUR", amount)})

    @event(series=SERIES, late=st.booleans())
    def quote_is_missing(self, series, late):
        self.firm.send_todays_rates([series], late)

    @event()
    def rates_are_late(self):
        self.firm.send_todays_rates(list(LEVELS))

    @event(series=SERIES, age=st.integers(0, 25))
    def quote_is_corrected(self, series, age):
        day = pick(sorted(self.firm.quotes[series]), age)
        self.firm.send_quotes(day, {series: round(self.firm.quotes[series][day] * 1.003, 6)})

    @event(series=SERIES, age=st.integers(1, 3))
    def quote_is_retracted(self, series, age):
        del self.firm.quotes[series][pick(sorted(self.firm.quotes[series]), age)]
        self.firm.send_rates()

    @event(desk=PICK, day=PICK)
    def positions_file_is_bad(self, desk, day):
        desk, day = self._delivered(desk, day)
        path = desk.files[day]
        if path not in self.firm.files or self.firm.is_bad(path):
            raise NotNow
        bad = Bad(day, day, (desk.feed,)) if desk.is_dated_by_name else Bad(self.model.days[-1])
        self.firm.spoil(path, bad)

    @event()
    def pnl_file_is_bad(self):
        if not self.firm.is_bad("pnl/actual.csv"):
            self.firm.spoil("pnl/actual.csv", Bad())

    @event(file=PICK)
    def old_file_is_deleted(self, file):
        self.firm.remove(pick(self._dated_files(), file))

    @event(file=PICK)
    def old_file_is_moved(self, file):
        path = pick(self._dated_files(), file)
        self.firm.move(path, path.replace("positions/", "positions/old/"))

    @event()
    def folders_are_emptied(self):
        for path, file in list(self.firm.files.items()):
            if self.model.has_seen(file):
                self.firm.remove(path)

    @event(limit=st.sampled_from([20_000, 150_000, 250_000, 900_000]))
    def limit_changes(self, limit):
        self.firm.set_limit(limit)

    @event(day=PICK)
    def day_is_run_again(self, day):
        self.run(pick(self.auditor.days, day))

    @event(first=PICK, last=PICK)
    def backfill(self, first, last):
        self.run_backfill(*sorted(pick(self.auditor.days, each) for each in (first, last)))

    @event(feed=PICK)
    def feed_is_ended(self, feed):
        self.run()
        feed = pick(dict.fromkeys(each.feed for each in self.model.desks.snapshots), feed)
        first = self.model.desks.last_date(feed) + timedelta(days=1)
        self.model.end_feed(feed, first)
        self._withdraw(f"positions/{feed}.csv", first)

    @event(file=PICK)
    def file_is_withdrawn(self, file):
        self.run()
        path = pick(self._dated_files(), file)
        self.model.withdraw_file(path)
        self._withdraw(path, *self.firm.files[path].days)

    def _withdraw(self, name, first):
        before = self.auditor.shown.figures
        self.auditor.note_withdrawal(first)
        outcome = self.driver.command("withdraw", name, "--reason", "Not ours", "--yes")
        self._check(f"withdraw {name}", outcome, statuses={0})
        assert self.auditor.shown.figures == before, "a withdrawal restated a day unasked"

    @event(day=PICK, with_note=st.booleans())
    def sign_off(self, day, with_note):
        self.run()
        day = pick((each for each in self.auditor.days if each not in self.auditor.signed), day)
        state, _ = self.auditor.shown.states[day]
        if with_note and state != "complete":
            # The model must know which positions are being signed.
            self.run_backfill(day, day)
        note = ["--note", "Seen"] * with_note
        outcome = self.driver.command("sign-off", "--date", day, "--by", "Risk", *note)
        is_allowed = with_note or state == "complete"
        self._check(f"sign-off {day}", outcome, statuses={0 if is_allowed else 2})
        if is_allowed:
            self.auditor.sign(day)
            self.tally["days signed"] += 1

    @event(day=PICK)
    def reopen(self, day):
        day = pick(sorted(self.auditor.signed), day)
        del self.auditor.signed[day]
        self._read()
        outcome = self.driver.command("reopen", "--date", day, "--by", "Risk", "--reason", "Late")
        self._check(f"reopen {day}", outcome, statuses={0})

    @event()
    def warehouse_is_backed_up(self):
        shutil.copy(self.firm.folder / "warehouse.duckdb", self.folder / "backup.duckdb")

    @event(from_backup=st.booleans())
    def warehouse_is_rebuilt(self, from_backup):
        warehouse, backup = self.firm.folder / "warehouse.duckdb", self.folder / "backup.duckdb"
        before = shown_by(self.driver)
        warehouse.unlink()
        if from_backup and backup.exists():
            shutil.copy(backup, warehouse)
        self._check("rebuild", self.driver.command("rebuild"), statuses={0})
        assert shown_by(self.driver) == before, "the rebuilt record is not the one that was lost"

    @event()
    def prune(self):
        before = shown_by(self.driver)
        outcome = self.driver.command("prune", "--yes")
        self.auditor.allow_for_pruning()
        self._check("prune", outcome, statuses={0})
        assert shown_by(self.driver) == before, "pruning changed a figure or a state"

    def teardown(self):
        try:
            if self.is_sound:
                self._close_the_books()
        finally:
            if self._travel:
                self._travel.stop()
            shutil.rmtree(self.folder)

    def _close_the_books(self):
        """Every delivery comes in, and the record must be that of a firm that had no mishaps."""
        while self.firm.owed:
            self.firm.owed.pop(0)()
            self.run()
        self.firm.send_the_rest()
        self.firm.send_rates(whole=True)
        self.night()
        first, last = self.auditor.days[0], self.auditor.days[-1]
        self.run_backfill(first, last)
        clean, shown = self._clean_history(first, last), self.auditor.shown
        for day in self.auditor.days:
            if day not in self.auditor.signed:
                wrong = differences(shown.figures[day], clean.figures[day])
                if self.model.up_to(day)[-2] in self.auditor.signed:
                    wrong = {key: pair for key, pair in wrong.items() if key[0] not in OF_TWO_DAYS}
                assert not wrong, f"{day} differs from a new project's: {wrong}"
                assert shown.limits[day] == clean.limits[day]

    def _clean_history(self, first, last):
        days, firm = {day: self.model.day(day).trades for day in self.auditor.days}, self.firm
        limits = [
            f"[[limits]]\nlimit = {limit}\nfrom = {day}\nto = {day}\n"
            for day, limit in self.auditor.limits.items()
        ]
        if "limit_changes" in self.without:
            limits = [f"[[limits]]\nlimit = {firm.limit}\n"]
        settings = [SETTINGS, '[[positions]]\npath = "positions.csv"\n', *limits]
        firm.write("../clean/varflow.toml", None, "\n".join(settings))
        firm.write("../clean/positions.csv", None, positions_text(days, True))
        firm.write("../clean/rates/own.csv", None, rates_text(self.model.market.quotes))
        driver = self.driver_type(self.folder / "clean")
        outcome = driver.backfill(first, last)
        assert outcome.status == 0, outcome
        return shown_by(driver)


def play(name, events, tally, driver_type=Steps, without=(), shrink=False):
    """One firm's life, seeded by ``name``. A failure's replays are left out of the tally."""
    tallies = iter([None, tally])
    how = settings(
        max_examples=2,
        stateful_step_count=events,
        phases=[Phase.generate, *[Phase.shrink] * shrink],
        deadline=None,
        database=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(
        seed(name)(lambda: Nights(next(tallies, Counter()), driver_type, without)), settings=how
    )
