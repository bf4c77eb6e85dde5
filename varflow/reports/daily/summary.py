"""The first screen of the daily report: what needs attention, then the firm's VaR."""

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from varflow.core.books import FIRM, at_fault
from varflow.reports.backtest.verdict import zone_tile
from varflow.reports.daily.figures import DailyFigures, firm_row
from varflow.reports.render.heading import TONES, Heading, Message, Tile
from varflow.reports.render.wording import counted, level, long_date, measure_name, money, some_of

_MOST_NAMED = 3


def daily_heading(figures: DailyFigures) -> Heading:
    messages = (
        *_state(figures),
        *_breaches(figures),
        *_failures(figures),
        *_doubts(figures),
        *_answer(figures),
    )
    subtitle = f"{figures.date:%A} {long_date(figures.date)} · amounts in {figures.currency}"
    if status := figures.status:
        subtitle += f" · {status['state']}"
    return Heading("Daily risk", subtitle, figures.settings.notice, messages, (*_tiles(figures),))


def limit_name(limit: dict[str, Any], currency: str) -> str:
    """A limit that the day has kept may be in another currency than the report."""
    other = f" in {limit['base_currency']}" if limit["base_currency"] != currency else ""
    where = f" where {limit['labels']}" if limit["labels"] else ""
    return _figure_name(limit) + other + where


def _figure_name(limit: dict[str, Any]) -> str:
    if limit["measure"] == "pv01":
        return "PV01"
    if limit["measure"] == "stress":
        return f"stress loss ({limit['scenario']})" if limit["scenario"] else "stress loss"
    measure = measure_name(limit["method"], limit["confidence"], limit["horizon_days"])
    return f"{measure} {'VaR' if limit['measure'] == 'var' else 'expected shortfall'}"


def _state(figures: DailyFigures) -> Iterator[Message]:
    if (status := figures.status) is None:
        return
    reasons = status["reasons"].splitlines()
    if status["state"] == "failed":
        yield Message("bad", "This day has failed.", " ".join(reasons))
    elif reasons:
        yield Message("warn", "These figures are provisional.", reasons[0])
        yield from (Message("warn", "Also:", reason) for reason in reasons[1:])
    if status["signed_by"]:
        at = f"{long_date(status['signed_at'].date())}, {status['signed_at']:%H:%M} UTC."
        yield Message("good", f"Signed by {status['signed_by']}", f"on {at}")


def _breaches(figures: DailyFigures) -> Iterator[Message]:
    breaches = figures.limits.filter(status="breach").to_dicts()
    for limit in breaches[:_MOST_NAMED]:
        yield Message(
            "bad",
            f"Limit breached: {limit['book']}.",
            f"Its {limit_name(limit, figures.currency)} is {money(limit['used'])} against a "
            f"limit of {money(limit['limit'])} ({limit['share']:.0%}).",
        )
    if others := [limit["book"] for limit in breaches[_MOST_NAMED:]]:
        yield Message(
            "bad", f"{counted(len(others), 'more limit')} breached:", f"{some_of(others)}."
        )


def _failures(figures: DailyFigures) -> Iterator[Message]:
    failed = dict(figures.flags.filter(kind="failed").select("subject", "detail").rows())
    if own := list(at_fault(failed)):
        above = f" No book above {'it' if len(own) == 1 else 'them'} has a figure."
        yield Message(
            "bad",
            f"{some_of(own, _MOST_NAMED)} could not be valued.",
            f"{'' if len(own) == 1 else f'{own[0]}: '}{failed[own[0]].splitlines()[0]}"
            f"{above if FIRM in failed else ''}",
        )


def _doubts(figures: DailyFigures) -> Iterator[Message]:
    flags = figures.flags
    stale = [f"Changed since: {cause}." for cause in flags.filter(kind="stale")["detail"]]
    if figures.is_outdated:
        stale.append("The inputs or settings no longer give this VaR.")
    if stale:
        day = figures.date
        advice = f"{stale[0]} To restate them: varflow backfill --from {day} --to {day}"
        yield Message("warn", "These figures are out of date.", advice)
    for title, reason in figures.analyses.omitted.items():
        yield Message("warn", f"{title}: left out.", reason)
    held = figures.exposures["series"].implode()
    on_held = flags.filter(pl.col("subject").is_in(held) | pl.lit(figures.firm is None))
    if filled := on_held.filter(kind="filled")["subject"].to_list():
        yield Message(
            "warn",
            f"No quote today for {counted(len(filled), 'series')}.",
            f"Levels are filled in for {some_of(filled)}: a holiday, or late data.",
        )
    quality = on_held.filter(~pl.col("kind").is_in(["failed", "stale", "filled", "warning"]))
    if flagged := quality["subject"].drop_nulls().unique(maintain_order=True).to_list():
        text = f"{some_of(flagged)}. They are used as published; see Data warnings below."
        yield Message("warn", f"Quotes to check in {counted(len(flagged), 'series')}:", text)
    for status, lead in (("unknown", "Not checked"), ("warning", "Close to a limit")):
        limits = [
            limit["book"] + ("" if status == "unknown" else f" ({limit['share']:.0%})")
            for limit in figures.limits.filter(status=status).to_dicts()
        ]
        if limits:
            subject = "the limits on " if status == "unknown" else ""
            yield Message("warn", f"{lead}:", f"{subject}{some_of(limits)}.")


def _answer(figures: DailyFigures) -> Iterator[Message]:
    if (firm := figures.firm) is None:
        if figures.flags.filter(kind="failed").is_empty():
            warnings = figures.flags.filter(kind="warning")["detail"].head(_MOST_NAMED)
            reason = " ".join(warnings) or "The compute_var stage has not run for this date."
            yield Message("bad", "There is no VaR.", reason)
        return
    lead = f"The firm's {figures.measure_name} VaR is {figures.currency} {money(firm['var'])}"
    if figures.previous and firm["previous_var"]:
        move = firm["change"] / firm["previous_var"]
        how = f"{'up' if move > 0 else 'down'} {abs(move):.1%}" if round(move, 3) else "unchanged"
        lead += f", {how} since {long_date(figures.previous)}"
    yield Message("plain", f"{lead}.", " ".join(_reasons(figures, firm)))


def _reasons(figures: DailyFigures, firm: dict[str, Any]) -> Iterator[str]:
    change = firm_row(figures.analyses.var_changes)
    # The split may be of another method's VaR, or of an earlier figure that is now out of date.
    if (
        change
        and firm["change"]
        and change["method"] == figures.measure.method
        and math.isclose(change["var_before"], firm["previous_var"] or 0, rel_tol=1e-7)
    ):
        positions, volatilities, correlations = (
            money(change[name], True, firm["var"])
            for name in ("positions", "volatilities", "correlations")
        )
        yield (
            f"Positions moved it by {positions}, volatilities by {volatilities} and "
            f"correlations by {correlations}."
        )
    classes, series = figures.components("risk_class"), figures.components("series")
    if firm["var"] > 0 and classes.height:
        (name, _, share), (largest, _, its_share) = classes.row(0), series.row(0)
        yield (
            f"{name} risk makes up {share:.0%} of the VaR, and the largest series is {largest} "
            f"({its_share:.0%})."
        )
    if figures.year and figures.year["exceeded_today"]:
        yield "Today's loss was greater than the previous day's VaR."


def _tiles(figures: DailyFigures) -> Iterator[Tile]:
    label = f"{figures.measure.horizon_days}-day {level(figures.measure.confidence)} VaR"
    if (firm := figures.firm) is None:
        yield Tile(label, "No figure", "for the firm as a whole", "bad")
    else:
        change = "no earlier figure"
        if figures.previous and firm["change"] is not None:
            since = f"{figures.previous.day} {figures.previous:%b}"
            change = f"{money(firm['change'], True, firm['var'])} since {since}"
        yield Tile(label, money(firm["var"]), change)
        if firm["es"] is not None:
            yield Tile("Expected shortfall", money(firm["es"]), "mean loss beyond the VaR")
        if firm["pnl"] is not None:
            yield Tile("Today's P&L", money(firm["pnl"], signed=True), "hypothetical")
    stresses = figures.stresses.filter(book=FIRM).drop_nulls("pnl").sort("pnl", "scenario")
    for worst in stresses.head(1).to_dicts():
        yield Tile("Worst stress P&L", money(worst["pnl"], signed=True), worst["scenario"])
    if figures.limits.height:
        status = figures.limits["status"][0]
        count = figures.limits.filter(status=status).height
        words = {"breach": "breached", "unknown": "unchecked", "warning": "close"}
        value = f"{count:,} {words[status]}" if status in words else "All within"
        yield Tile("Limits", value, f"of {figures.limits.height:,}", TONES[status])
    if figures.year:
        yield zone_tile(f"Backtest at {level(figures.year['confidence'])}", figures.year)
