"""Signing a day, reopening it, and commenting on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import polars as pl

from varflow.core.errors import InputError, VarflowError, nearest
from varflow.project import Project, write_atomically
from varflow.tasks.analyse import analyse
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.staleness import mark_stale
from varflow.tasks.engine.steps import Step, take
from varflow.tasks.record.inputs import read_local_inputs
from varflow.tasks.record.signed_reports import as_signed, finish_sign_offs, keep_signed_reports
from varflow.tasks.report import write_reports
from varflow.warehouse import ledger
from varflow.warehouse.actions import log_action
from varflow.warehouse.connection import utc_now
from varflow.warehouse.readers.states import DayState, day_state
from varflow.warehouse.run_lock import run_lock
from varflow.warehouse.store import no_warehouse


def sign_off(project: Project, day: date, by: str, note: str | None) -> DayState:
    """Hold a day still. Its state is first checked against the files as they now are."""
    by, note = _words(by, "--by"), (note or "").strip() or None
    with _on_the_record(project):
        was_cut_short = day in finish_sign_offs(
            Run(project), project.settings.warehouse.wait_seconds
        )
        run = read_local_inputs(project)
        if was_cut_short and (state := _state(run, day)).signed_by == by:
            return state
        _state(run, day, signed=False)
        for stage in (*(each for each in graph().every_day if each.keeps_up), analyse):
            take(run, Step(stage, [day], asked_for=stage is analyse))
        state = _state(run, day, signed=False)
        if state.state == "failed":
            raise InputError(f"{state}\nA day with no firm VaR cannot be signed.")
        if state.state == "provisional" and note is None:
            raise InputError(f"{state}\nTo sign it as it is, say why with --note TEXT.")
        with ledger.batch(project, "sign-off", utc_now()) as batch:
            reasons = batch.store.frame("from day_reasons where date = $day", day=day)
            quotes = batch.store.frame("from quotes where date = $day", day=day)
            batch.add({"stored_doubts": reasons, "signed_quotes": quotes})
            log_action(batch, "sign-off", day, by, note)
        mark_stale(Run(project))
        try:
            keep_signed_reports(project, day)
        except VarflowError as error:
            raise VarflowError(
                f"{day} is signed, but its reports do not show that yet. {error}"
            ) from None
        return _state(run, day, signed=True)


def reopen(project: Project, day: date, by: str, reason: str) -> DayState:
    by, reason = _words(by, "--by"), _words(reason, "--reason")
    with _on_the_record(project):
        _set_aside_reports(project, _state(Run(project), day, signed=True))
        with ledger.batch(project, "reopen", utc_now()) as batch:
            log_action(batch, "reopen", day, by, reason)
        state = _state(read_local_inputs(project), day, signed=False)
        write_reports(project, day)
        return state


def _set_aside_reports(project: Project, state: DayState) -> None:
    assert state.signed_at
    for name in ("daily-risk", "backtest"):
        for path in (project.reports / str(state.date)).glob(f"{name}-{state.date}.*"):
            write_atomically(as_signed(path, state.signed_at), path.read_bytes())


def comment(project: Project, day: date, book: str | None, by: str, text: str) -> None:
    by, text = _words(by, "--by"), _words(text, "the comment")
    with _on_the_record(project):
        run = Run(project)
        _state(run, day)
        with ledger.batch(project, "comment", utc_now()) as batch:
            books = _books(batch.store.frame(_BOOKS, day=day))
            if book is not None and book.casefold() not in books:
                known = nearest(book, sorted(books.values()))
                raise InputError(f'There is no book "{book}" on {day}. {known}')
            log_action(batch, "comment", day, by, text, book and books[book.casefold()])


_BOOKS = " union ".join(
    f"select book from {view} where date = $day"
    for view in ("valuations", "book_failures", "exceedances", "limit_use")
)


def _books(rows: pl.DataFrame) -> dict[str, str]:
    return {book.casefold(): book for book in rows["book"]}


@contextmanager
def _on_the_record(project: Project) -> Iterator[None]:
    if not project.warehouse.exists():
        raise no_warehouse(project)
    with run_lock(project):
        yield


def _state(run: Run, day: date, signed: bool | None = None) -> DayState:
    with run.reading() as store:
        state = day_state(store, day)
    if state is None:
        raise InputError(f"{day} has not been run. `varflow status` shows the dates that have.")
    if signed is False and state.signed_by:
        raise InputError(
            f"{day} is already signed, by {state.signed_by}. To sign it again, first use "
            f"`varflow reopen --date {day}`."
        )
    if signed and not state.signed_by:
        raise InputError(f"{day} is not signed, so there is nothing to reopen.")
    return state


def _words(text: str, what: str) -> str:
    if not text.strip():
        raise InputError(f"The record needs {what}, which is blank.")
    return text.strip()
