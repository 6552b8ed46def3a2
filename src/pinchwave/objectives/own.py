"""A user's own objective: a NumPy function of a batch of placements, which the compiled search calls back."""

import ctypes
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pinchwave._jit import Addressable, call_python, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.channel.antennas import moved
from pinchwave.channel.budget import transmit_snr
from pinchwave.channel.network import Network
from pinchwave.numerics.vector_ops import copy_into
from pinchwave.scenario import Scenario, ScenarioError, Variable
from pinchwave.scenario.objective import AXES, stated
from pinchwave.scenario.own_function import OwnFunction

from .goals import SUM_RATE
from .interface import Allocation, Design, Moves, Objective, Outcome, Rules, Samples, Solver, set_column, with_kernels

TOLERANCE = 1e-6  # by which a constraint's entry may be below 0
_START_SPREAD = 0.5  # of a ball's or a simplex's free numbers, so that a step of 1 is a large change for them too
_BALL_NEPERS = 16  # a ball's norm spans 139 dB on a logarithmic scale, since the least power may be far below the limit


class Trial:
    """What your own objective is given: a batch of placements to value.

    `channels` is (batch, users, antennas, guides), as in `Result.user_channels`, and `positions` is (batch, pinches),
    guide by guide and ascending. `transmit_snr` is P/σ², and `scenario` has the users where they are in this drop.
    `variables` and `parameters` are an Objective's, by name.
    """

    def __init__(self, channels: Complexes, positions: Floats, owner: "Own", variables: dict[str, Any]) -> None:
        self.channels, self.transmit_snr = channels, owner.transmit_snr
        self.variables, self.parameters = variables, owner.stated.parameters
        self._positions, self._owner = positions, owner

    @cached_property
    def pinch_channels(self) -> Complexes:
        """Each pinch's term of `channels`, shaped (batch, users, antennas, pinches), in the order of `positions`."""
        network = self._owner.network
        if network.randomness or network.layout.adjustable:
            cause = 'needs certain channels and fixed amplitudes; remove what is random, and radiation = "adjustable"'
            raise ScenarioError(cause, "trial.pinch_channels")
        terms = network.terms(self.positions, network.layout.amplitudes(self.positions))
        return terms[:, None] if self._owner.stated.over_draws else terms

    @cached_property
    def positions(self) -> Floats:
        """Metres from the feed. The search keeps them in any order, so they are sorted only if asked for."""
        return np.concatenate([np.sort(x, axis=1) for x in np.split(self._positions, self._owner.cuts, axis=1)], axis=1)

    @property
    def scenario(self) -> Scenario:
        """The scenario."""
        return self._owner.scenario


class Domains:
    """An objective's variables as smooth functions of free real numbers, so that a search need not know their domains.

    A step of 1 in any of these numbers is a large change, as a radian is for a pinch. Each domain's edge is reached at
    finite numbers, since the best powers and beams tend to lie there. `axes` has the length of each named axis.
    """

    def __init__(self, variables: Mapping[str, Variable], axes: Mapping[str, int]) -> None:
        self.shapes = {name: tuple(axes.get(size, size) for size in v.shape) for name, v in variables.items()}
        self._parts, self.size = {}, 0
        for name, variable in variables.items():
            entries = math.prod(self.shapes[name])
            count = 2 * entries + 1 if variable.domain == "ball" else entries
            self._parts[name] = variable.domain, slice(self.size, self.size + count)
            self.size += count

    def drawn(self, random: np.random.Generator, count: int) -> Floats:
        """Random free numbers, shaped (count, size)."""
        free = random.normal(size=(count, self.size))
        for domain, part in self._parts.values():
            free[:, part] *= math.pi if domain == "phase" else 1 if isinstance(domain, tuple) else _START_SPREAD
        return free

    def variables(self, free: Floats) -> dict[str, Any]:
        """Each variable, shaped (batch, *shape), for free numbers (batch, size)."""
        return {
            name: _entries(domain, free[:, part]).reshape(len(free), *self.shapes[name])
            for name, (domain, part) in self._parts.items()
        }


def _entries(domain: Any, free: Floats) -> Any:
    if domain == "phase":
        return np.exp(1j * free)
    if domain == "simplex":
        return free**2 / np.einsum("bi,bi->b", free, free)[:, None]
    if domain == "ball":
        parts, norm = free[:, 1:], np.exp(-_BALL_NEPERS * np.sin(free[:, 0] / math.sqrt(_BALL_NEPERS)) ** 2)
        return (parts * (norm / np.sqrt(np.einsum("bi,bi->b", parts, parts)))[:, None]).view(complex)
    low, high = domain
    return np.minimum(low + (high - low) * np.sin(free) ** 2, high)


@leaf
def ask(rules: Rules, channels: Any, positions: Any, values: Floats) -> None:
    """Have the user's function write its `values` of a batch."""
    call_python(rules.own_function, (channels.ctypes.data, positions.ctypes.data, values.ctypes.data, len(values)))


@Addressable
def _improve(rules: Rules, design: Design, effort: int) -> float:
    values = np.empty(1)
    ask(rules, design.channels, design.positions, values)
    return float(values[0])


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    (users, antennas, signals), count = design.channels.shape, len(moves.x)
    channels = np.empty((count, users, antennas, signals), np.complex128)
    positions = np.empty((count, len(design.positions)))
    for c in range(count):
        copy_into(positions[c], design.positions)
        positions[c, moves.pinch[c]] = moves.x[c]
        copy_into(channels[c], design.channels)
        set_column(channels[c], moves.signal, moves.columns, c)
    ask(rules, channels, positions, moves.values)
    return 0.0


def _array_at(address: int, shape: tuple[int, ...], kind: type) -> Any:
    size = math.prod(shape) * np.dtype(kind).itemsize
    return np.ndarray(shape, kind, memoryview((ctypes.c_char * size).from_address(address)))


class Own(Objective):
    """A user's function as an objective, for one place of the users."""

    scale, target_rates = 1.0, np.zeros(1)
    solver = Solver(_improve, _score, beam_shape=(0, 0, 0), scores_exactly=True, solves_exactly=True)

    def __init__(self, scenario: Scenario, network: Network, antennas: Floats) -> None:
        self.stated = stated(scenario.objective)
        self._scenario, self._antennas, self.transmit_snr = scenario, antennas, transmit_snr(scenario)
        counts = [guide.pinches for guide in network.feeds]
        self.cuts, self._pinches = np.cumsum(counts[:-1], dtype=int), sum(counts)
        self._shape = len(network.sizes), max(network.sizes), len(counts)
        self.network, axes = network, dict(zip(AXES, (*self._shape, self._pinches), strict=True))
        self.domains = Domains(self.stated.variables, axes)
        order = f"batch, {'draws, ' * self.stated.over_draws}users, antennas, guides"
        given = f"its one argument has channels of ({order}), with {self._shape} a placement"
        given += "".join(f", and variables[{name!r}] of {shape}" for name, shape in self.domains.shapes.items())
        wanted = "real numbers for each placement, which are to be at least 0"
        self._constraints = {
            name: OwnFunction(function, "constraint", given, wanted, repr(name))
            for name, function in self.stated.constraints.items()
        }
        self._entries: dict[str, tuple[int, ...]] = {}  # each constraint's shape, as it first returned it
        self._function = OwnFunction(self.stated.function, "objective", given, "a real number for each placement")

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with the users in this place."""
        return moved(self._scenario, self._antennas)

    @cached_property
    def rules(self) -> Rules:
        self._callback = self._answer  # kept, since the kernels hold only its id
        users = self._shape[0]
        rules = Rules(SUM_RATE, np.ones(users), np.zeros(users), 0.0, False, False, own_function=id(self._callback))
        return with_kernels(rules, self.solver)

    def _answer(self, channels: int, positions: int, values: int, count: int) -> None:
        """What the kernels call, with the addresses of their arrays."""
        x, h = _array_at(positions, (count, self._pinches), float), _array_at(channels, (count, *self._shape), complex)
        _array_at(values, (count,), float)[:] = self.values(x.copy(), h.copy())

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        return np.fmax(self._called(positions, channels), -np.inf)  # a NaN counts as the worst

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        return self.outcome_with(positions, channels[None], np.empty(0))[0]

    def outcome_with(self, positions: Floats, channels: Complexes, free: Floats) -> tuple[Outcome, Samples]:
        """What one placement gives with these free numbers of its variables, in `channels` (draws, users, …)."""
        # Twice, since a function that sums over the batch would pass for right with a batch of one.
        values, entries = self.figures(np.stack([positions] * 2), np.stack([channels] * 2), np.stack([free] * 2))
        value, constraints = float(values[0].mean()), {name: own[0] for name, own in entries.items()}
        if math.isnan(value):
            cause = "gives NaN for this placement, and for any other that was tried"
            mend = "look for the logarithm or root of a negative number, or 0/0, as for a blocked user"
            raise self._function.error(f"{cause}; {mend}")
        least = min((float(np.fmax(own, -np.inf).min(initial=0)) for own in constraints.values()), default=0.0)
        feasible, nothing = value > -math.inf and least >= -TOLERANCE, np.full(self._shape[0], np.nan)
        allocation = Allocation(nothing, nothing, np.full((len(nothing), self._shape[2], 1), np.nan + 0j))
        merit = feasible, value if least >= -TOLERANCE else least
        variables = {name: own[0] for name, own in self.domains.variables(free[None]).items()}
        outcome = Outcome(value, math.nan, math.nan, feasible, allocation, merit, nothing, variables, constraints)
        return outcome, self._samples(values[0])

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        return self._samples(self._called(np.tile(positions, (len(channels), 1)), channels))

    def _samples(self, values: Floats) -> Samples:
        nothing = np.full((len(values), self._shape[0]), np.nan)
        return Samples(values, nothing[:, 0], nothing, nothing[:, 0])

    def mean_outcome(self, nominal: Outcome, samples: Samples) -> Outcome:
        if np.isnan(samples.values).any():
            cause = f"gives NaN in {np.isnan(samples.values).mean():.2%} of the random draws, so it has no mean"
            raise self._function.error(f"{cause}; a blocked user's channel is exactly 0, so look for 0/0")
        value = float(samples.values.mean())
        return nominal._replace(value=value, feasible=value > -math.inf, merit=(value > -math.inf, value))

    def _called(self, positions: Floats, channels: Complexes) -> Floats:
        """The function alone. Any variables are random ones, which serve only to tell one function from another."""
        if not (self.domains.size or self._constraints or self.stated.over_draws):  # `figures` would slow a search
            returned = self._function(Trial(channels, positions, self, {}))
            values: Floats = self._function.numbers(returned, (len(channels),))
            return values
        free = self.domains.drawn(np.random.default_rng(0), len(channels)) if self.domains.size else positions[:, :0]
        return self.figures(positions, channels[:, None], free)[0][:, 0]

    def figures(self, positions: Floats, channels: Complexes, free: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The values (batch, draws) and each constraint's entries (batch, …), for `channels` (batch, draws, users, …).

        With `over_draws` there is one value for all draws. Without, a constraint's entries are means over them.
        """
        batch, variables = len(channels), self.domains.variables(free)
        if not self.stated.over_draws:
            if (draws := channels.shape[1]) > 1:
                positions = positions.repeat(draws, axis=0)
                variables = {name: own.repeat(draws, axis=0) for name, own in variables.items()}
            channels = channels.reshape(-1, *channels.shape[2:])
        trial, constraints = Trial(channels, positions, self, variables), {}
        values = self._function.numbers(self._function(trial), (len(channels),))
        for name, function in self._constraints.items():
            returned = function(trial)
            shape = self._entries.setdefault(name, tuple(getattr(returned, "shape", ())[1:]))
            if getattr(returned, "dtype", None) == np.bool_:
                raise function.error("returned True and False; for a ≥ b, return a - b")
            constraints[name] = function.numbers(returned, (len(channels), *shape)).reshape(batch, -1, *shape).mean(1)
        return values.reshape(batch, -1), constraints
