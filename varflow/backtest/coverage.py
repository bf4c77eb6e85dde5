"""Are exceedances as frequent as the VaR says, and independent of the day before?

Kupiec's proportion of failures and Christoffersen's independence and conditional coverage. Each
takes arrays, one element or row a series. ``tail`` is 1 - confidence. Likelihoods are sums of
logarithms with 0 log 0 = 0, so nothing underflows and no count is a special case.

The chi-squared p-values are the customary ones, but on a year of data they are far from their
level, so each test also has the p-value of its exact distribution.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from varflow.core.arrays import Bools, Floats, Ints

# Statistics that differ by less than this are one value reached by two routes.
TIE = 1e-9
# Sequences this unlikely, as a logarithm, add less than 1e-9 to any p-value.
_NEGLIGIBLE = -30.0


class Transitions(NamedTuple):
    """Counts of consecutive pairs of days: ``n01`` is a quiet day and then an exceedance."""

    n00: Ints
    n01: Ints
    n10: Ints
    n11: Ints


def transitions(hits: Bools) -> Transitions:
    before, after = hits[:, :-1], hits[:, 1:]
    n11 = np.count_nonzero(before & after, axis=1)
    n01 = np.count_nonzero(after, axis=1) - n11
    n10 = np.count_nonzero(before, axis=1) - n11
    return Transitions(before.shape[1] - n01 - n10 - n11, n01, n10, n11)


def kupiec_lr(count: Ints, days: int, tail: float) -> Floats:
    """Twice the log ratio of the binomial likelihoods at the observed rate and at ``tail``."""
    promised = xlogy(count, tail) + xlogy(days - count, 1 - tail)
    return np.maximum(2 * (_best_likelihood(days - count, count) - promised), 0.0)


def independence_lr(pairs: Transitions) -> Floats:
    """The same ratio for a rate that depends on the day before against one that does not."""
    markov = _best_likelihood(pairs.n00, pairs.n01) + _best_likelihood(pairs.n10, pairs.n11)
    constant = _best_likelihood(pairs.n00 + pairs.n10, pairs.n01 + pairs.n11)
    return np.maximum(2 * (markov - constant), 0.0)


def kupiec_exact_p(statistic: Floats, days: int, tail: float) -> Floats:
    counts, chances = likely_counts(days, tail)
    return _chance_of_at_least(statistic, *_tail_table(kupiec_lr(counts, days, tail), chances))


def independence_exact_p(statistic: Floats, count: Ints, days: int) -> Floats:
    """Given the number of exceedances, so that a wrong rate alone does not fail the test."""
    p_values = np.ones(len(count))
    for hits in np.unique(count[(count > 0) & (count < days)]):
        _, pairs, log_ways = _arrangements(np.array([hits]), np.arange(hits), days)
        table = _tail_table(independence_lr(pairs), np.exp(log_ways - _log_choose(days, hits)))
        p_values[count == hits] = _chance_of_at_least(statistic[count == hits], *table)
    return p_values


def conditional_exact_p(statistic: Floats, days: int, tail: float) -> Floats:
    """For the sum of Kupiec's and the independence statistic."""
    return _chance_of_at_least(statistic, *_conditional_table(days, tail))


def likely_counts(days: int, tail: float) -> tuple[Ints, Floats]:
    """The numbers of exceedances that a true model could give, with their binomial chances."""
    reach = 8 * np.sqrt(days * tail) + 12
    counts = np.arange(max(0, int(days * tail - reach)), min(days, int(days * tail + reach)) + 1)
    return counts, np.exp(_log_choose(days, counts) + _log_chance_of_one(counts, days, tail))


@lru_cache(maxsize=8)
def _conditional_table(days: int, tail: float) -> tuple[Floats, Floats]:
    counts, _ = likely_counts(days, tail)
    repeats, _ = likely_counts(days, tail**2)
    count, pairs, log_ways = _arrangements(counts, repeats, days)
    place = count - counts[0]
    log_chances = log_ways + _log_chance_of_one(counts, days, tail)[place]
    kept = log_chances > _NEGLIGIBLE
    pairs, chances = Transitions(*(each[kept] for each in pairs)), np.exp(log_chances[kept])
    statistics = kupiec_lr(counts, days, tail)[place[kept]] + independence_lr(pairs)
    uniform = np.array([0, days])  # All days alike: one arrangement each.
    return _tail_table(
        np.append(statistics, kupiec_lr(uniform, days, tail)),
        np.append(chances, np.exp(_log_chance_of_one(uniform, days, tail))),
    )


def _arrangements(counts: Ints, repeats: Ints, days: int) -> tuple[Ints, Transitions, Floats]:
    """Each table of transitions that a mix of both kinds of day can have, and in how many ways.

    The count, the repeats (n11) and the states of the first and last day fix the table. The ways
    are those of cutting the exceedances and the quiet days into their runs.
    """
    count, n11, first, last = (
        axis.ravel() for axis in np.meshgrid(counts, repeats, (0, 1), (0, 1))
    )
    runs = count - n11
    quiet_runs = runs + 1 - first - last
    possible = (runs >= 1) & (quiet_runs >= 1) & (quiet_runs <= days - count)
    count, n11, first, last, runs, quiet_runs = (
        axis[possible] for axis in (count, n11, first, last, runs, quiet_runs)
    )
    pairs = Transitions(days - count - quiet_runs, runs - first, runs - last, n11)
    log_ways = _log_choose(count - 1, runs - 1) + _log_choose(days - count - 1, quiet_runs - 1)
    return count, pairs, log_ways


def _tail_table(statistics: Floats, chances: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(statistics)
    return statistics[order], np.append(np.cumsum(chances[order][::-1])[::-1], 0.0)


def _chance_of_at_least(observed: Floats, statistics: Floats, tails: Floats) -> Floats:
    return np.minimum(tails[np.searchsorted(statistics, observed - TIE)], 1.0)


def _best_likelihood(quiet: Ints, hits: Ints) -> Floats:
    total = np.maximum(quiet + hits, 1)
    return xlogy(quiet, quiet / total) + xlogy(hits, hits / total)


def _log_chance_of_one(count: Ints, days: int, tail: float) -> Floats:
    return xlogy(count, tail) + xlogy(days - count, 1 - tail)


def _log_choose(n: Ints | int, k: Ints) -> Floats:
    log_factorial = _log_factorials(int(np.max(n, initial=0)).bit_length())
    return log_factorial[n] - log_factorial[k] - log_factorial[n - k]


@cache
def _log_factorials(bits: int) -> Floats:
    return gammaln(np.arange(2**bits) + 1)
