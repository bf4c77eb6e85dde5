"""Uncorrelated draws of variance 1, a block at a time, from a seed and a date."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.settings.var import MonteCarloOptions

BLOCK = 2_048


def draws(options: MonteCarloOptions, day: date, width: int) -> Iterator[FloatMatrix]:
    """Scenarios by ``width``. Fat tails come from one scale a scenario, shared by all its draws."""
    generator = np.random.default_rng([options.seed, day.toordinal()])
    sample = _sobol if options.sampling == "sobol" else _random
    remaining = options.scenarios
    for normals, uniforms in sample(generator, width):
        yield (normals * _scales(options, uniforms)[:, np.newaxis])[:remaining]
        remaining -= BLOCK
        if remaining <= 0:
            return


def _random(generator: np.random.Generator, width: int) -> Iterator[tuple[FloatMatrix, Floats]]:
    while True:
        # Each block's own stream is used factor by factor, so one more changes no other's draws.
        (stream,) = generator.spawn(1)
        uniforms = stream.random(BLOCK)
        yield stream.standard_normal((width, BLOCK)).T, uniforms


def _sobol(generator: np.random.Generator, width: int) -> Iterator[tuple[FloatMatrix, Floats]]:
    from scipy.special import ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(width + 1, scramble=False, bits=30)
    shifts = generator.integers(2**30, size=width + 1)
    while True:
        # A digital shift randomises the points and keeps their even spread.
        uniforms = (((points.random(BLOCK) * 2**30).astype(np.int64) ^ shifts) + 0.5) / 2**30
        yield ndtri(uniforms[:, 1:]), uniforms[:, 0]


def _scales(options: MonteCarloOptions, uniforms: Floats) -> Floats:
    if options.distribution == "student_t":
        from scipy.special import chdtri

        freedom = options.degrees_of_freedom
        return np.sqrt((freedom - 2) / chdtri(freedom, uniforms))
    if options.distribution == "mixture":
        probability, scale = options.mixture_probability, options.mixture_scale
        calm = 1 / np.sqrt(1 - probability + probability * scale**2)
        return np.where(uniforms < probability, calm * scale, calm)
    return np.ones(len(uniforms))
