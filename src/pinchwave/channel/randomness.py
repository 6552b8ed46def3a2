"""All that is random in a scenario, as one mechanism: tolerances, the band, blockage and scatter.

A *draw* gives each of them a value. Positions know only their statistics, while precoders and combiners know each draw.

The random numbers are fixed, so that a result does not depend on threads or on the run. Each four variables come from
one Korobov lattice, which covers them far more evenly than chance does. The lattices of different fours are shuffled
apart (Latin supercube sampling). SciPy's Sobol points would serve too, but importing scipy.stats takes longer than all
the rest of `pinchwave place`.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._types import Floats, Ints
from pinchwave.scenario import Scenario, Waveguide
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


def errors_of(guide: Waveguide | None) -> dict[str, Any]:
    """What is uncertain about a guide, as a Link has it. Nothing is for a conventional array, which is None."""
    errors = (guide.n_eff_error, guide.position_error, guide.group_index - guide.n_eff) if guide else (0.0, 0.0, 0.0)
    return dict(zip(("n_eff_error", "position_error", "dispersion"), errors, strict=True))


@dataclass(frozen=True)
class Randomness:
    """The statistics. All spreads are standard deviations."""

    frequency: float
    bandwidth: float
    location_errors: tuple[tuple[float, float, float], ...]
    scattered: float  # the share of a path's power that is scatter, 1/(K + 1)
    blockage: float
    blockage_exponent: float
    blocker_width: float
    n_eff_errors: tuple[float, ...] = ()  # this and the next two have an entry for each guide, as in `errors_of`
    position_errors: tuple[float, ...] = ()
    dispersions: tuple[float, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> "Randomness":
        """The randomness of a scenario."""
        fading, locations = scenario.fading, tuple(user.location_error for user in scenario.user)
        blockage = (fading.blockage, fading.blockage_exponent, fading.blocker_width) if fading else (0.0, 1.0, 0.0)
        scattered = 0.0 if fading is None or fading.rician_k_db is None else 1 / (1 + 10 ** (fading.rician_k_db / 10))
        return cls(scenario.frequency, scenario.bandwidth, locations, scattered, *blockage).on(scenario.waveguide)

    def on(self, guides: Iterable[Waveguide | None]) -> "Randomness":
        """The same with the errors of these guides."""
        n_eff, position, dispersion = zip(*(errors_of(guide).values() for guide in guides), strict=True)
        return replace(self, n_eff_errors=n_eff, position_errors=position, dispersions=dispersion)

    def vanished(self) -> "Randomness":
        """The same with nothing random."""
        exact = ((0.0, 0.0, 0.0),) * len(self.location_errors)
        certain = replace(self, bandwidth=0.0, location_errors=exact, scattered=0.0, blockage=0.0)
        return certain.on([None] * len(self.n_eff_errors))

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

    def shapes(self, sizes: Sizes) -> list[tuple[int, ...]]:
        """Those of a draw's random variables, in the order of the arrays in `Draws`."""
        users, guides, pinches = sizes.users, len(sizes.pinches), sum(sizes.pinches)
        shades_neighbours = self.blockage and self.blocker_width and max(sizes.pinches) > 1
        return [
            (users if self.has_errors else 0, 3),
            (1 if self.has_errors else 0,),
            (guides if self.has_errors else 0,),
            (pinches if any(self.position_errors) else 0,),
            (users if self.blockage else 0, pinches),
            (users if shades_neighbours else 0, guides),
            (sizes.feeds if self.scattered else 0, 2 * users * sizes.antennas),
        ]


@functools.lru_cache(maxsize=8)  # a study asks for the same few blocks in every drop
def draws_of(random: Randomness, sizes: Sizes, block: Block) -> Draws:
    """The draws of a block."""
    shifts, band, n_eff, misplaced, blocked, offsets, scatter = _variables(block, random.shapes(sizes))
    detuning = (_uniform(band)[0] - 0.5) * random.bandwidth if len(band) else np.zeros(block.count)
    dispersed = index_change(np.array(random.dispersions)[: len(n_eff), None], detuning / random.frequency)
    return Draws(
        _normal(shifts, random.location_errors),
        (random.frequency + detuning) / SPEED_OF_LIGHT,
        _normal(n_eff, random.n_eff_errors) + dispersed,
        _normal(misplaced, np.repeat(random.position_errors, sizes.pinches)),
        _uniform(blocked),
        _uniform(offsets),
        _normal(scatter, math.sqrt(random.scattered / 2)),
        math.sqrt(1 - random.scattered),
        random.blockage,
        random.blockage_exponent,
        random.blocker_width,
    )


@functools.cache
def unit_draws(count: int) -> Floats:
    """A link's first variables (count, 5), as `draws_of` has them.

    Three normal ones for the user's place, one uniform on ±½ for the frequency, and a normal one for n_eff.
    """
    place, band, n_eff = _variables(Block(count, 0), [(3,), (1,), (1,)])
    draws = np.vstack([_normal(place), _uniform(band) - 0.5, _normal(n_eff)]).T.copy()
    draws.flags.writeable = False
    return draws


def index_change(dispersion: Floats | float, detuning: Floats) -> Floats:
    """What n_eff gains at the frequency f₀·(1 + `detuning`), so that the guide's phase is k₀·n_eff + Δk·group_index."""
    return dispersion * detuning / (1 + detuning)


def block_size(most: float) -> int:
    """The largest size of a block that is at most `most`, or else the smallest."""
    return max((size for size in _GENERATORS if size <= most), default=min(_GENERATORS))


def _variables(block: Block, shapes: Sequence[tuple[int, ...]]) -> list[Ints]:
    """Independent variables, shaped (*shape, draws). Each takes every whole number below the count of draws once."""
    rows = _lattice_rows(block)
    return [np.array(list(islice(rows, math.prod(shape))), np.int64).reshape(*shape, block.count) for shape in shapes]


def _lattice_rows(block: Block) -> Iterator[Ints]:
    """Variables without end. Each replicate has its own offset within a step, so that together they are finer."""
    (size, number, replicates), random = block, np.random.default_rng([block.count, block.number])
    steps = _GENERATORS[size] ** np.array([[0], [2], [3], [1]]) * np.arange(size)
    lattice = (steps + np.array([[0], [size // 3], [size // 5], [size // 7]])) % size
    if not number and replicates == 1:
        yield from lattice
    while True:
        shifts = random.integers(size, size=(replicates, len(lattice), 1))
        steps = np.hstack([(lattice[:, random.permutation(size)] + shift) % size for shift in shifts])
        offsets = np.array([random.permutation(replicates) for _ in lattice])
        yield from steps * replicates + offsets.repeat(size, axis=1)


def _uniform(variables: Ints) -> Floats:
    """`_variables` as uniform ones on (0, 1)."""
    return np.asarray((variables + 0.5) / variables.shape[-1])


def _normal(variables: Ints, spreads: ArrayLike = 1.0) -> Floats:
    """`_variables` as normal ones, whose `spreads` broadcast against one draw."""
    if not variables.size:
        return np.empty(variables.shape)
    return np.asarray(_normal_levels(variables.shape[-1])[variables] * np.expand_dims(spreads, -1))


@functools.cache
def _normal_levels(count: int) -> Floats:
    levels = np.array(list(map(NormalDist().inv_cdf, _uniform(np.arange(count)).tolist())))
    return np.asarray(levels / levels.std())  # a finite set lacks the far tails' share of the variance
