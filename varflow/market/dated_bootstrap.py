"""Zero rates at which each quoted instrument, on its real dates, is worth just what it costs.

A swap for ten years ends two or three days after the ten-year vertex, so its value depends on the
next vertex too, and the rates are solved together. Arrays hold terms or flows down and days across.
Every day takes the same steps, so its result does not depend on the days beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varflow.conventions.dates import add_months, day_in_month, is_month_end, month_and_day
from varflow.conventions.day_counts import DAY_COUNTS, ICMA, year_fractions
from varflow.core.arrays import FloatMatrix, Floats, Ints, around
from varflow.market.bootstrap import PAYMENTS_A_YEAR, in_order, interpolated
from varflow.market.grid import Convention

# As on the fixed leg of a `swap`.
_USUAL_DAY_COUNT = "30/360"
_SWEEPS = 10
_TOLERANCE = 1e-10


def is_dated(convention: Convention, is_named: bool) -> bool:
    """A named curve's instruments are, and so is a par yield whose source gives its day count."""
    quote, basis = convention
    if quote == "par":
        return is_named or " " in basis
    return is_named and quote in ("simple", "discount")


def dated_zero_rates(
    today: Ints,
    terms: Floats,
    conventions: Sequence[Convention | None],
    yields: FloatMatrix,
    guess: FloatMatrix,
    vertex_years: Floats,
) -> FloatMatrix:
    """``guess``, with new rates at the terms that have a convention; NaN where none fits.

    A quote at a vertex is priced on the vertices, as a position is. Any other is there to place a
    vertex beside it, and is priced on the quoted terms.
    """
    known = np.isfinite(guess).all(axis=0)
    zeros = np.where(known, guess, 0.0)
    instruments = {
        node: _Instrument.of(
            *_flows(today, terms[node], convention, yields[node]),
            vertex_years if terms[node] in vertex_years else terms,
            terms,
            node,
        )
        for node, convention in enumerate(conventions)
        if convention
    }
    with np.errstate(all="ignore"):
        for _ in range(_SWEEPS):
            for node, instrument in instruments.items():
                error, slope = instrument.mispricing(terms, zeros)
                zeros[node] += error / slope
        errors = [each.mispricing(terms, zeros)[0] for each in instruments.values()]
    is_solved = (np.abs(errors) < _TOLERANCE).all(axis=0)
    return np.where(known & is_solved, zeros, np.nan)


@dataclass(frozen=True)
class _Instrument:
    """It costs 1. Each flow's rate is interpolated between two of ``knots``."""

    years: FloatMatrix
    amounts: FloatMatrix
    knots: Floats
    lower: Ints
    upper: Ints
    share: FloatMatrix
    # How far each flow's rate moves with the one that this instrument is to settle.
    own: FloatMatrix

    @classmethod
    def of(
        cls, years: FloatMatrix, amounts: FloatMatrix, knots: Floats, terms: Floats, node: int
    ) -> "_Instrument":
        (lower, _), (upper, share) = around(knots, years)
        own = np.interp(years, knots, np.interp(knots, terms, np.arange(len(terms)) == node))
        return cls(years, amounts, knots, lower, upper, share, own)

    def mispricing(self, terms: Floats, zeros: FloatMatrix) -> tuple[Floats, Floats]:
        """Its value less 1, and how fast that falls as its own rate rises."""
        at_knots = interpolated(terms, zeros, self.knots)
        below, above = (np.take_along_axis(at_knots, at, 0) for at in (self.lower, self.upper))
        values = self.amounts * np.exp(-(below + self.share * (above - below)) * self.years)
        return in_order(values) - 1, in_order(values * self.years * self.own)


def _flows(
    today: Ints, term: float, convention: Convention, rates: Floats
) -> tuple[FloatMatrix, FloatMatrix]:
    """The times and amounts that 1 buys. Coupons run backward from maturity, as a position's do."""
    quote, basis = convention
    months = round(12 * term)
    is_whole = abs(12 * term - months) < 1e-9
    maturities = add_months(today, months) if is_whole else today + round(360 * term)
    if quote != "par":
        interest = rates * year_fractions(today, maturities, _each(basis, today))
        repaid = 1 + interest if quote == "simple" else 1 / (1 - interest)
        return np.array([(maturities - today) / 365]), np.array([repaid])

    frequency, _, day_count = basis.partition(" ")
    step = 12 // PAYMENTS_A_YEAR[frequency]
    last_months, roll_days = month_and_day(maturities)
    back = step * np.arange(months // step + 2)[::-1, np.newaxis]
    regular = day_in_month(last_months - back, np.where(is_month_end(maturities), 31, roll_days))
    days = np.maximum(regular, today)
    starts, ends = days[:-1].ravel(), days[1:].ravel()
    day_counts = _each(day_count or _USUAL_DAY_COUNT, starts)
    if day_counts[0] == ICMA:
        accruals = np.diff(days, axis=0) / np.diff(regular, axis=0) * step / 12
    else:
        accruals = (year_fractions(starts, ends, day_counts) * (ends > starts)).reshape(
            -1, len(today)
        )
    amounts = accruals * rates
    amounts[-1] += 1
    return (days[1:] - today) / 365, amounts


def _each(day_count: str, days: Ints) -> Ints:
    return np.full(len(days), DAY_COUNTS.index(day_count))
