"""Quotes that are there, but look wrong beside the ones before them or next to them."""

from collections.abc import Iterator

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix
from varflow.market.curves import curve_tenors
from varflow.market.flags import CheckedQuotes, Flag
from varflow.market.grid import carried, last_rows
from varflow.market.splits import shares_held

_WINDOW = 60
_MIN_MOVES = 20
_LONGEST_RUN = 20
LOOKBACK = _WINDOW + _LONGEST_RUN

# The least daily deviation assumed, so that a twitch in a pegged rate is not outsize.
_CALMEST_PRICE = 0.0015
_CALMEST_YIELD = 0.025
_FROZEN_CHANCE = 1e-7
_KINK_POINTS = 0.3


def large_moves(checked: CheckedQuotes) -> Iterator[Flag]:
    """A move of many times the recent daily deviation, or one that a wrong unit would explain."""
    now, before = checked.values, previous_quotes(checked)
    is_log = np.array([key.returns != "absolute" for key in checked.keys], bool)
    is_log &= ~checked.is_yield
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.log(now / before)
        days = 1 + np.roll(checked.days_missed, 1, axis=0)
        daily = np.where(is_log, log_ratio, now - before) / np.sqrt(days)
        count = _sum_before(~np.isnan(daily))
        deviation = np.sqrt(_sum_before(np.nan_to_num(daily) ** 2) / count)
        floor = np.select([is_log, checked.is_yield], [_CALMEST_PRICE, _CALMEST_YIELD])
        sigmas = np.where(count >= _MIN_MOVES, np.abs(daily) / np.maximum(deviation, floor), 0)
        outsize = sigmas > checked.settings.quality.outsize_sigmas
        powers = np.rint(log_ratio / np.log(10))
        rescaled = (powers != 0) & (np.abs(log_ratio - powers * np.log(10)) < 0.15)
        # A yield or spread near zero does change tenfold.
        sizeable = np.fmax(np.abs(now), np.abs(before)) >= np.where(np.abs(powers) > 1, 0.2, 2)
        rescaled &= is_log | (sizeable & (checked.is_yield | outsize))
        inverted = np.abs(np.log(now * before)) < np.minimum(0.05, np.abs(log_ratio) / 4)
        inverted &= outsize | (np.abs(log_ratio) > 0.1)
        inverted &= np.array([key.risk_class == "fx" for key in checked.keys], bool)

    flags = []
    for cell in checked.cells(outsize | rescaled | inverted):
        kind, cause = "unit", "as if the rate were inverted"
        if rescaled[cell] and not inverted[cell]:
            cause = f"as if its unit had changed {10 ** abs(powers[cell]):,.0f}-fold"
        elif not inverted[cell]:
            kind, cause = "outsize", f"{sigmas[cell]:.0f} times its usual daily move"
            cause = cause if np.isfinite(sigmas[cell]) else "after a long time unchanged"
        detail = f"Moved from {before[cell]:.6g} to {now[cell]:.6g}, {cause}."
        flags.append(Flag(cell[0], checked.series[cell[1]], kind, detail, sigmas[cell]))
    return checked.one_a_curve(flags)


def frozen_series(checked: CheckedQuotes) -> Iterator[Flag]:
    """A quote repeated more often than chance allows, given how often it used to change."""
    before = _previous(checked, checked.values)
    compared = ~np.isnan(checked.values - before)
    same = checked.values == before
    changed = last_rows(np.where(compared & ~same, 0.0, np.nan))
    so_far = np.cumsum(same, axis=0)
    repeats = so_far - np.take_along_axis(so_far, changed, axis=0)
    count = np.take_along_axis(_sum_before(compared), changed, axis=0)
    # Three more repeats than were seen, so that one repeat is never thought impossible.
    chance = (np.take_along_axis(_sum_before(same), changed, axis=0) + 3) / (count + 6)
    needed = np.ceil(np.log(_FROZEN_CHANCE) / np.log(chance))
    recent = (changed >= 0) & (np.arange(len(same))[:, np.newaxis] - changed <= _LONGEST_RUN)
    flags = [
        Flag(
            row,
            checked.series[column],
            "stale",
            f"Quoted at {checked.values[row, column]:.6g} every day since "
            f"{checked.grid.dates[changed[row, column]]}, though it used to move.",
        )
        for row, column in checked.cells(
            same & recent & (count >= _MIN_MOVES) & (repeats == needed)
        )
    ]
    return checked.one_a_curve(flags)


def kinks(checked: CheckedQuotes) -> Iterator[Flag]:
    """A yield far above or far below both of its neighbours, when it was not the time before."""
    flags = {}
    for tenors in curve_tenors(checked.keys).values():
        yields = checked.values[:, [checked.column[key.name] for key in tenors]]
        shorter, longer = _neighbour(yields), _neighbour(yields[:, ::-1])[:, ::-1]
        height = np.maximum(
            yields - np.maximum(shorter, longer), np.minimum(shorter, longer) - yields
        )
        # A spread's level is in basis points.
        height /= 1 if tenors[0].years else 100
        kinked: Bools = height.round(9) > _KINK_POINTS
        kinked &= ~(_previous(checked, height).round(9) > _KINK_POINTS / 2)
        for cell in checked.cells(kinked):
            detail = (
                f"The yield is {yields[cell]:g}, between {shorter[cell]:g} at the tenor before "
                f"and {longer[cell]:g} at the one after."
            )
            name = tenors[cell[1]].name
            # A bad quote can make a kink of its neighbour too, but lies further off the line.
            size = abs(2 * yields[cell] - shorter[cell] - longer[cell])
            flags[cell[0], name] = Flag(cell[0], name, "kink", detail, size)
    return checked.one_a_curve(flags.values())


def previous_quotes(checked: CheckedQuotes) -> FloatMatrix:
    """Across a split, the price of a new share."""
    shares = shares_held(checked.grid.dates, checked.series, checked.settings)
    return _previous(checked, checked.values * shares) / shares


def _previous(checked: CheckedQuotes, values: FloatMatrix) -> FloatMatrix:
    """Each cell's previous value, unless that was already stale."""
    previous = np.full_like(values, np.nan)
    previous[1:] = carried(values, checked.settings.datasets.max_stale_days)[:-1]
    return previous


def _neighbour(yields: FloatMatrix) -> FloatMatrix:
    """The nearest quote to the left of each cell."""
    nearest = np.full_like(yields, np.nan)
    nearest[:, 1:] = carried(yields.T, yields.shape[1]).T[:, :-1]
    return nearest


def _sum_before(values: FloatMatrix | Bools) -> FloatMatrix:
    """The sum of the _WINDOW rows before each, added in an order that no range can change."""
    total = np.zeros(values.shape)
    for lag in range(1, _WINDOW + 1):
        total[lag:] += values[:-lag]
    return total
