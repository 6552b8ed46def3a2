"""A user's own objective: a NumPy function of a batch of placements, which the compiled search calls back."""

import ctypes
import math
from functools import cached_property
from typing import Any

import numpy as np

from pinchwave._jit import Addressable, call_python, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.channel.antennas import moved
from pinchwave.channel.budget import transmit_snr
from pinchwave.channel.network import Network
from pinchwave.scenario import Scenario
from pinchwave.scenario.objective import stated
from pinchwave.scenario.own_function import OwnFunction

from .interface import (
    SUM_RATE,
    Allocation,
    Design,
    Moves,
    Outcome,
    Rules,
    Samples,
    blank_design,
    copy_cube,
    no_choice,
    set_column,
    with_kernels,
)


class Trial:
    """What your own objective is given: a batch of placements to value.

    `channels` is (batch, users, antennas, guides), as in `Result.user_channels`, and `positions` is (batch, pinches),
    guide by guide and ascending. `transmit_snr` is P/σ², and `scenario` has the users where they are in this drop.
    """

    def __init__(self, channels: Complexes, positions: Floats, owner: "Own") -> None:
        self.channels, self.transmit_snr = channels, owner.transmit_snr
        self._positions, self._owner = positions, owner
        self.parameters = owner.stated.parameters

    @cached_property
    def positions(self) -> Floats:
        """Metres from the feed. The search keeps them in any order, so they are sorted only if asked for."""
        return np.concatenate([np.sort(x, axis=1) for x in np.split(self._positions, self._owner.cuts, axis=1)], axis=1)

    @property
    def scenario(self) -> Scenario:
        """The scenario."""
        return self._owner.scenario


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
        for n in range(len(design.positions)):
            positions[c, n] = design.positions[n]
        positions[c, moves.pinch[c]] = moves.x[c]
        copy_cube(design.channels, channels[c])
        set_column(channels[c], moves.signal, moves.columns, c)
    ask(rules, channels, positions, moves.values)
    return 0.0


def _array_at(address: int, shape: tuple[int, ...], kind: type) -> Any:
    size = math.prod(shape) * np.dtype(kind).itemsize
    return np.frombuffer(memoryview((ctypes.c_char * size).from_address(address)), kind).reshape(shape)


class Own:
    """A user's function as an objective, for one place of the users."""

    scale, target_rates = 1.0, np.zeros(1)

    def __init__(self, scenario: Scenario, network: Network, antennas: Floats) -> None:
        self.stated = stated(scenario.objective)
        self._scenario, self._antennas, self.transmit_snr = scenario, antennas, transmit_snr(scenario)
        counts = [guide.pinches for guide in network.feeds]
        self.cuts, self._pinches = np.cumsum(counts[:-1], dtype=int), sum(counts)
        self._shape = len(network.sizes), max(network.sizes), len(counts)
        given = f"its one argument has channels of (batch, users, antennas, guides), with {self._shape} a placement"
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
        return with_kernels(rules, no_choice, _improve, _score)

    def _answer(self, channels: int, positions: int, values: int, count: int) -> None:
        """What the kernels call, with the addresses of their arrays."""
        x, h = _array_at(positions, (count, self._pinches), float), _array_at(channels, (count, *self._shape), complex)
        _array_at(values, (count,), float)[:] = self.values(x.copy(), h.copy())

    def blank(self, positions: Floats, channels: Complexes) -> Design:
        return blank_design(positions, channels, (0, 0, 0))

    def variants(self, shape: tuple[int, ...]) -> int:
        return 1

    def scores_exactly(self, shape: tuple[int, ...]) -> bool:
        return True

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        return np.fmax(self._called(positions, channels), -np.inf)  # a NaN counts as the worst

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        # Twice, since a function that sums over the batch would pass for right with a batch of one.
        value = float(self._called(np.stack([positions] * 2), np.stack([channels] * 2))[0])
        if math.isnan(value):
            cause = "gives NaN for this placement, and for any other that was tried"
            raise self._function.error(f"{cause}; look for the logarithm or root of a negative number, or 0/0")
        nothing = np.full(len(channels), np.nan)
        precoders = np.full((len(channels), channels.shape[2], 1), np.nan + 0j)
        allocation, feasible = Allocation(nothing, nothing, precoders), value > -math.inf
        return Outcome(value, math.nan, math.nan, feasible, allocation, (feasible, value), nothing)

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        values = self._called(np.tile(positions, (len(channels), 1)), channels)
        nothing = np.full(channels.shape[:2], np.nan)
        return Samples(values, nothing[:, 0], nothing, nothing[:, 0])

    def mean_outcome(self, nominal: Outcome, samples: Samples) -> Outcome:
        if np.isnan(samples.values).any():
            cause = f"gives NaN in {np.isnan(samples.values).mean():.2%} of the random draws, so it has no mean"
            raise self._function.error(f"{cause}; a blocked user's channel is exactly 0, so look for 0/0")
        value = float(samples.values.mean())
        return nominal._replace(value=value, feasible=value > -math.inf, merit=(value > -math.inf, value))

    def _called(self, positions: Floats, channels: Complexes) -> Floats:
        values: Floats = self._function.numbers(self._function(Trial(channels, positions, self)), (len(channels),))
        return values
