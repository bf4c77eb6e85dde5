"""What `varflow limits` prints."""

from datetime import date

import polars as pl

from varflow.analysis.limit_terms import Terms, in_force, limits_digest
from varflow.analysis.limits import LIMIT_USE, NEVER_CHECKED, Checked, figures_for, limit_use
from varflow.analysis.measure import is_within, within
from varflow.api.inputs import Inputs
from varflow.api.rows import dated
from varflow.core.books import FIRM
from varflow.core.errors import InputError


def limits(inputs: Inputs, book: str = FIRM) -> pl.DataFrame:
    """The use of the limits on a book and those under it, computed as the daily flow does.

    A date that is named has the limits that were in force on it. Otherwise they are the settings'.
    """
    # A limit stays in the project's currency when figures are asked for in another.
    own = inputs.settings.model_copy(update={"base_currency": inputs.own_settings.base_currency})
    day = inputs.stored_date if inputs.dataset is None else inputs.file_dataset.date
    held, earlier, is_signed = in_force(own, day).limits, NEVER_CHECKED, False
    if inputs.has_project and inputs.project.warehouse.exists():
        held, earlier, is_signed = _on_the_record(inputs, day, held)
    if inputs.base_currency:
        held = tuple(each._replace(base=inputs.settings.base_currency) for each in held)
    chosen = [each for each in held if is_within(each.book, book)]
    if not chosen and book != FIRM:
        raise InputError(f'There is no limit on "{book}" or on a book under it.')
    if not chosen and own.limits:
        inputs.warn(f"No limit is in force on {day}.")
    elif not chosen:
        inputs.warn("There are no limits. Add a [[limits]] table to varflow.toml.")
    if is_signed:
        signed = pl.DataFrame(earlier.rows).select(LIMIT_USE.names()).cast(LIMIT_USE)
        return dated(signed.filter(within(book)), day)
    figures = figures_for(
        [each for each in chosen if not each.where], inputs.risk_day(), inputs.warn
    )
    return dated(limit_use(chosen, figures, earlier), day)


def _on_the_record(
    inputs: Inputs, day: date, of_settings: tuple[Terms, ...]
) -> tuple[tuple[Terms, ...], Checked, bool]:
    """The limits to check, the day's earlier check, and whether that is signed."""
    from varflow.warehouse.actions import signed_days
    from varflow.warehouse.base_currency import check_base_currency
    from varflow.warehouse.readers.limits import kept_limits, last_checked
    from varflow.warehouse.store import reading

    with reading(inputs.project) as store:
        check_base_currency(store, inputs.own_settings, pnl=False)
        kept, rows = kept_limits(store).get(day), last_checked(store, [day])[day]
        is_signed = day in signed_days(store)
        is_stale = store.value(
            "select count(*) from stale_results where date = $day and stage = 'check_limits'",
            day=day,
        )
    if not (kept and kept.limits) or inputs.dataset:
        return of_settings, NEVER_CHECKED, False
    held = in_force(inputs.own_settings, day, kept).limits
    if inputs.date is None:
        if limits_digest(held) != limits_digest(of_settings) and inputs.is_as_stored:
            inputs.warn(
                f"These are the limits now in varflow.toml. {day} keeps the ones that it was "
                f"checked against: to see those, name the date."
            )
        return of_settings, NEVER_CHECKED, False
    if not inputs.is_as_stored:
        return held, NEVER_CHECKED, False
    return held, Checked(rows, not is_stale), is_signed and bool(rows)
