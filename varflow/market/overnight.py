"""What money earned at each published overnight rate, from one business day to the next."""

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import OVERNIGHT, earned_name
from varflow.market.bootstrap import continuous
from varflow.market.grid import QuoteGrid, carried, last_rows


def earned_rates(grid: QuoteGrid, max_stale_days: int) -> dict[str, Floats]:
    """By day, as a continuous rate in percent over the calendar days since the business day before.

    It rests on that earlier day's quote, so a rate that is published next morning is never late.
    A quote earns simple interest until the next one, as over a holiday.
    """
    found, days = {}, grid.dates.astype(np.int64)
    for column in (each for each, key in enumerate(grid.keys) if key.years == OVERNIGHT):
        quoted = grid.values[:-1, [column]]
        rates, rows = carried(quoted, max_stale_days)[:, 0] / 100, last_rows(quoted)[:, 0]
        codes, earned = grid.codes[rows, column], np.full(len(days), np.nan)
        for code in np.unique(codes[~np.isnan(rates)]):
            these = np.flatnonzero((codes == code) & ~np.isnan(rates))
            before, after = ((days[these + step] - days[rows[these]]) / 365 for step in (0, 1))
            with np.errstate(all="ignore"):
                start, end = (
                    np.where(years > 0, continuous(rates[these], years, grid.conventions[code]), 0)
                    * years
                    for years in (before, after)
                )
            earned[these + 1] = 100 * (end - start) / (after - before)
        found[earned_name(grid.keys[column].name)] = np.where(np.isfinite(earned), earned, np.nan)
    return found
