"""VaR and expected shortfall from the worst of a set of scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.var.refusal import Refusal

_MERGED_AT_ONCE = 10_000


@dataclass(frozen=True)
class Tail:
    """Each row's worst losses, worst first, and the scenarios that they come from."""

    losses: FloatMatrix
    scenarios: Ints

    @classmethod
    def of(cls, pnl: FloatMatrix, size: int) -> "Tail":
        """The ``size`` worst of each row of P&L."""
        if size < pnl.shape[1]:
            scenarios = np.sort(np.argpartition(pnl, size - 1, axis=1)[:, :size], axis=1)
        else:
            scenarios = np.broadcast_to(np.arange(pnl.shape[1]), pnl.shape)
        worst = np.take_along_axis(pnl, scenarios, axis=1)
        order = np.argsort(worst, axis=1, kind="stable")
        return cls(
            -np.take_along_axis(worst, order, axis=1), np.take_along_axis(scenarios, order, axis=1)
        )

    @classmethod
    def of_blocks(cls, blocks: Iterable[FloatMatrix], size: int) -> tuple["Tail", int]:
        """The same from blocks of scenarios, of which few are held at once, and their number."""
        pnl: list[FloatMatrix] = []
        numbers: list[Ints] = []
        count = 0

        def worst_so_far() -> Tail:
            tail = cls.of(np.hstack(pnl), size)
            return cls(tail.losses, np.take_along_axis(np.hstack(numbers), tail.scenarios, axis=1))

        for block in blocks:
            pnl.append(block)
            numbers.append(np.broadcast_to(count + np.arange(block.shape[1]), block.shape))
            count += block.shape[1]
            if sum(part.shape[1] for part in pnl[1:]) > max(size, _MERGED_AT_ONCE):
                tail = worst_so_far()
                pnl, numbers = [-tail.losses], [tail.scenarios]
        return worst_so_far() if count else cls(np.empty((0, 0)), np.empty((0, 0), int)), count

    def figures(self, count: Fraction) -> tuple[Floats, Floats]:
        """The ⌈count⌉-th worst loss, and the mean of the worst ``count``, the last by its part."""
        rank = ceil(count)
        var = self.losses[:, rank - 1]
        beyond = (self.losses[:, : rank - 1] - var[:, np.newaxis]).sum(axis=1)
        return var, var + beyond / float(count)

    def weighted_figures(self, weights: Floats, confidence: float) -> tuple[Floats, Floats, Ints]:
        """The same where scenarios have these probabilities, and the place of each row's VaR."""
        probability = float(tail_probability(confidence))
        ordered = weights[self.scenarios]
        places = (np.cumsum(ordered, axis=1) < probability * (1 - 1e-12)).sum(axis=1)
        var = self.losses[np.arange(len(places)), places]
        beyond = (ordered * np.maximum(self.losses - var[:, np.newaxis], 0)).sum(axis=1)
        return var, var + beyond / probability, places


def tail_probability(confidence: float) -> Fraction:
    """1 − confidence as the decimal that the user wrote: in floats, 500 × (1 − 0.99) exceeds 5."""
    return 1 - Fraction(repr(float(confidence)))


def tail_count(scenarios: int, confidence: float, remedy: str) -> Fraction:
    """How many of the scenarios lie in the tail. With less than one, no loss is that rare."""
    probability = tail_probability(confidence)
    if scenarios * probability < 1:
        raise Refusal(
            f"{percent(confidence)} needs at least {ceil(1 / probability):,} scenarios, "
            f"and there are {scenarios:,}. {remedy}"
        )
    return scenarios * probability


def percent(confidence: float) -> str:
    return f"{confidence * 100:.10g}%"


def smoothed_figures(sorted_pnl: FloatMatrix, confidence: float) -> tuple[Floats, Floats]:
    """VaR and expected shortfall as averages over neighbouring ranks, which steadies them.

    The shortfall is the same average of the mean loss up to each rank.
    """
    weights = rank_weights(sorted_pnl.shape[1], confidence)
    losses = -sorted_pnl[:, : len(weights)]
    in_shortfall = np.cumsum((weights / np.arange(1, len(weights) + 1))[::-1])[::-1]
    return losses @ weights, losses @ in_shortfall


def rank_weights(count: int, confidence: float) -> Floats:
    """For the worst ranks: the beta density of where the true quantile lies, as in the
    Harrell-Davis estimator."""
    places = (np.arange(count) + 0.5) / count
    beyond, within = (count + 1) * (1 - confidence), (count + 1) * confidence
    density = (beyond - 1) * np.log(places) + (within - 1) * np.log1p(-places)
    weights = np.exp(density - density.max())
    weights = weights[: np.flatnonzero(weights > 1e-9)[-1] + 1]
    return weights / weights.sum()
