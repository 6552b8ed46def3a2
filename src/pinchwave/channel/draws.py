"""The fixed quadrature over location error and frequency."""

import functools
from statistics import NormalDist

import numpy as np

from pinchwave._types import Floats

REPORTED = 32_749  # draws behind a reported mean


@functools.cache
def unit_draws(count: int) -> Floats:
    """(count, 4): three standard normal coordinates and one uniform on ±½, from a Korobov lattice.

    SciPy's Sobol points would serve, but importing scipy.stats takes longer than all the rest of `pinchwave place`.
    """
    steps = np.arange(count)[:, None] * _generator(count) ** np.array([0, 2, 3, 1])
    steps = (steps + np.array([0, count // 3, count // 5, count // 7])) % count
    levels = (np.arange(count) + 0.5) / count
    quantiles = np.array(list(map(NormalDist().inv_cdf, levels.tolist())))
    draws = np.column_stack([quantiles[steps[:, :3]], levels[steps[:, 3]] - 0.5])
    draws[:, :3] /= draws[:, :3].std(axis=0)  # a finite set lacks the far tails' share of the variance
    draws.flags.writeable = False
    return draws


def _generator(count: int) -> int:
    """The multiplier, for each size in use, that minimises the lattice's P₂ error (weights ½) in four dimensions."""
    return {127: 36, 1021: 89, 32749: 667}[count]
