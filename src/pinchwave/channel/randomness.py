"""All that is random in a scenario, as one mechanism: tolerances, the band, blockage and scatter.

A *draw* gives each of them a value. Positions know only their statistics, while precoders and combiners know each draw.

The random numbers are fixed, so that a result does not depend on threads or on the run. Each four variables come from
one Korobov lattice, which covers them far more evenly than chance does. The lattices of different fours are shuffled
apart (Latin supercube sampling). SciPy's Sobol points would serve too, but importing scipy.stats takes longer than all
the rest of `pinchwave place`.
"""

import functools
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.scenario import Scenario
from pinchwave.scenario.constants import SPEED_OF_LIGHT

WIDEST_DRAW = 5.0  # standard deviations, which no draw reaches
LARGEST_BLOCK = 32_749

# For each size of a block, the multiplier that minimises the lattice's P₂ error (weights ½) in four dimensions.
_GENERATORS = {31: 7, 61: 21, 127: 36, 509: 193, 1021: 89, 4093: 162, 8191: 2488, LARGEST_BLOCK: 667}


class Draws(NamedTuple):
    """A block of draws, along the last axis. What is not random has a first axis of length 0."""

    shifts: Floats  # (users, 3, draws): of each user's array, in metres
    per_metre: Floats  # (draws): 1/λ
    n_eff: Floats  # (guides, draws): each guide's error, and its change with the frequency
    position_errors: Floats  # (pinches, draws): each pinch's error along its guide, in metres
    blockage_uniform: Floats  # (users, pinches, draws): a path is clear if this is below its probability
    offsets: Floats  # (users, guides, draws): where the blockers' stretches begin, in widths
    scatter: Floats  # (feeds, 2·rows, draws): the parts of CN(0, 1) numbers, times √(1/(K + 1))
    direct: float  # √(K/(K + 1))
    blockage: float
    exponent: float
    width: float

    def part(self, start: int, stop: int) -> "Draws":
        """Some of the draws."""
        return Draws(*(np.ascontiguousarray(f[..., start:stop]) if isinstance(f, np.ndarray) else f for f in self))  # type: ignore[arg-type]


class Block(NamedTuple):
    """Which draws to take. Blocks with different numbers are independent."""

    size: int  # of its lattice, as `block_size` gives it
    number: int
    replicates: int = 1  # copies of the lattice, each shifted at random, one after another

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of draws."""
        return self.size * self.replicates


class Sizes(NamedTuple):
    """What the number of random variables depends on."""

    users: int
    antennas: int
    feeds: int
    pinches: tuple[int, ...]  # on each guide


@dataclass(frozen=True)
class Randomness:
    """The statistics. All spreads are standard deviations."""

    frequency: float
    bandwidth: float
    location_errors: tuple[tuple[float, float, float], ...]
    n_eff_errors: tuple[float, ...]
    position_errors: tuple[float, ...]
    dispersions: tuple[float, ...]  # each guide's group index less its n_eff
    blockage: float
    blockage_exponent: float
    blocker_width: float
    scattered: float  # the share of a path's power that is scatter, 1/(K + 1)

    @classmethod
    def of(cls, scenario: Scenario) -> "Randomness":
        """The randomness of a scenario."""
        guides, fading = scenario.waveguide, scenario.fading
        errors = (
            [user.location_error for user in scenario.user],
            [g.n_eff_error for g in guides],
            [g.position_error for g in guides],
        )
        blockage = (fading.blockage, fading.blockage_exponent, fading.blocker_width) if fading else (0.0, 1.0, 0.0)
        scattered = 0.0 if fading is None or fading.rician_k_db is None else 1 / (1 + 10 ** (fading.rician_k_db / 10))
        return cls(
            scenario.frequency,
            scenario.bandwidth,
            tuple(errors[0]),
            tuple(errors[1]),
            tuple(errors[2]),
            tuple(guide.group_index - guide.n_eff for guide in guides),
            *blockage,
            scattered,
        )

    @functools.cached_property
    def has_errors(self) -> bool:
        """Whether the geometry or the frequency is uncertain."""
        return bool(self.bandwidth) or any(map(any, [*self.location_errors, self.n_eff_errors, self.position_errors]))

    @property
    def fades(self) -> bool:
        """Whether there is blockage or scatter."""
        return bool(self.blockage or self.scattered)

    def __bool__(self) -> bool:
        return self.has_errors or self.fades

    def dimensions(self, sizes: Sizes) -> int:
        """The number of random variables in a draw."""
        users, guides, pinches = sizes.users, len(sizes.pinches), sum(sizes.pinches)
        errors = 3 * users + 1 + guides + pinches * any(self.position_errors)
        blockers = users * (pinches + guides * self._shades_neighbours(sizes))
        return (
            errors * self.has_errors
            + blockers * bool(self.blockage)
            + 2 * users * sizes.antennas * sizes.feeds * bool(self.scattered)
        )

    def _shades_neighbours(self, sizes: Sizes) -> bool:
        return bool(self.blockage and self.blocker_width and max(sizes.pinches) > 1)

    def draws(self, sizes: Sizes, block: Block) -> Draws:
        """The draws of a block."""
        return _draws(self, sizes, block)


@functools.lru_cache(maxsize=8)  # a study asks for the same few blocks in every drop
def _draws(random: Randomness, sizes: Sizes, block: Block) -> Draws:
    variables, (users, antennas, feeds, on_guides) = Variables(block), sizes
    errors, guides, pinches = random.has_errors, len(on_guides), sum(on_guides)
    shifts = variables.normal(users * errors, 3) * np.array(random.location_errors)[: users * errors, :, None]
    band = (variables.uniform() - 0.5) * random.bandwidth if errors else np.zeros(block.count)
    n_eff = variables.normal(guides * errors) * np.array(random.n_eff_errors)[: guides * errors, None]
    n_eff += index_change(np.array(random.dispersions)[: guides * errors, None], band / random.frequency)
    spreads = np.repeat(random.position_errors, on_guides)[: pinches * any(random.position_errors), None]
    misplaced = variables.normal(len(spreads)) * spreads
    blockage_uniform = variables.uniform(users * bool(random.blockage), pinches)
    offsets = variables.uniform(users * random._shades_neighbours(sizes), guides)
    scatter = variables.normal(feeds * bool(random.scattered), 2 * users * antennas) * np.sqrt(random.scattered / 2)
    statistics = float(np.sqrt(1 - random.scattered)), random.blockage, random.blockage_exponent, random.blocker_width
    return Draws(
        shifts,
        (random.frequency + band) / SPEED_OF_LIGHT,
        n_eff,
        misplaced,
        blockage_uniform,
        offsets,
        scatter,
        *statistics,
    )


def index_change(dispersion: Floats | float, detuning: Floats) -> Floats:
    """What n_eff gains at the frequency f₀·(1 + `detuning`), so that the guide's phase is k₀·n_eff + Δk·group_index."""
    return dispersion * detuning / (1 + detuning)


def block_size(most: float) -> int:
    """The largest size of a block that is at most `most`, or else the smallest."""
    return max((size for size in _GENERATORS if size <= most), default=min(_GENERATORS))


@functools.cache
def _lattice(count: int) -> Ints:
    steps = _GENERATORS[count] ** np.array([[0], [2], [3], [1]]) * np.arange(count)
    return np.asarray((steps + np.array([[0], [count // 3], [count // 5], [count // 7]])) % count)


@functools.cache
def _normal_levels(count: int) -> Floats:
    levels = np.array(list(map(NormalDist().inv_cdf, ((np.arange(count) + 0.5) / count).tolist())))
    return np.asarray(levels / levels.std())  # a finite set lacks the far tails' share of the variance


class Variables:
    """Hands out the independent random variables of one block of draws, each as a row of `count` values."""

    def __init__(self, block: Block) -> None:
        self.count, self._block, self._shuffled = block.count, block, bool(block.number) or block.replicates > 1
        self._random = np.random.default_rng([block.count, block.number])
        self._spare = np.empty((0, block.count), np.int64)

    def _steps(self, shape: tuple[int, ...]) -> Ints:
        """Variables that take each whole number below `count` once."""
        wanted, parts = int(np.prod(shape)), [self._spare]
        while sum(map(len, parts)) < wanted:
            parts.append(self._next_four())
        steps = np.concatenate(parts)
        self._spare = steps[wanted:]
        return steps[:wanted].reshape(*shape, self.count)

    def _next_four(self) -> Ints:
        """Each replicate also has its own offset within a step of the lattice, so that together they are finer."""
        (size, _, replicates), random = self._block, self._random
        lattice, shuffled, self._shuffled = _lattice(size), self._shuffled, True
        if not shuffled:
            return lattice
        shifts = random.integers(size, size=(replicates, len(lattice), 1))
        steps = np.hstack([(lattice[:, random.permutation(size)] + shift) % size for shift in shifts])
        offsets = np.array([random.permutation(replicates) for _ in lattice])
        return np.asarray(steps * replicates + offsets.repeat(size, axis=1))

    def uniform(self, *shape: int) -> Floats:
        """Variables that are uniform on (0, 1), shaped (*shape, count)."""
        return np.ascontiguousarray((self._steps(shape) + 0.5) / self.count)

    def normal(self, *shape: int) -> Floats:
        """Standard normal variables, shaped (*shape, count)."""
        steps = self._steps(shape)
        return np.ascontiguousarray(_normal_levels(self.count)[steps]) if steps.size else np.empty(steps.shape)


@functools.cache
def unit_draws(count: int) -> Floats:
    """(count, 5): a link's first variables, as `Randomness` draws them. Three normal ones for the user's place, one
    uniform on ±½ for the frequency, and a normal one for n_eff."""
    variables = Variables(Block(count, 0))
    draws = np.vstack([variables.normal(3), variables.uniform() - 0.5, variables.normal()]).T.copy()
    draws.flags.writeable = False
    return draws
