"""What the search and an objective hand to each other.

An objective has three kernels, which the search calls by address:

- `begin(rules, design, variant)` sets a first transmit strategy for the design's channels. Variants differ.
- `improve(rules, design, effort)` improves the strategy, and returns the value that the search maximises.
- `score(rules, design, moves)` values many moves of one pinch with the strategy held. Up to a constant, it must equal
  the value to first order; further away it only guides the search.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf, spliced
from pinchwave._types import Complexes, Floats, Ints, Records
from pinchwave.numerics.vector_ops import copy_into

# Efforts of `improve`: only work out the rates; climb with the Lagrange multipliers held, which is a smooth function
# of the channels; a few rounds that also update the multipliers; and to convergence.
HOLD, CLIMB, QUICK, FULL = range(4)
EVERYONE = 1  # the variant of `begin` in which SDMA serves all users, however few the signals

_USER_FIELDS = (  # a scheme fills those that it needs
    "rate",
    "multiplier",  # the Lagrange multiplier of the user's constraint
    "slope",  # the value's slope in the user's rate while it is served; where users take turns, that is rate/share
    "direct",  # the part of `slope` that comes from no constraint
    "gain_slope",  # the value's slope in the logarithm of the user's gain
    "share",  # of the time
    "depth",  # of its water-filling, as in `water_filling`
    "full_depth",  # at the power limit; 0 if blocked
    "capacity",  # at the power limit
    "floor",  # its target; 0 if blocked
    "guide",  # that carries its stream, or −1
    "place",  # in the order of decoding, from 0; a user hears those with a later place as noise
    "interference",  # the power of the streams that the user hears as noise
)
USER = np.dtype((np.record, [(name, float) for name in _USER_FIELDS]))


class Rules(NamedTuple):
    """An objective as kernels take it."""

    goal: int  # one of those in `goals`
    weights: Floats
    targets: Floats  # floors under the rates; 0 for none
    circuit: float  # the circuit's power
    uplink: bool  # if so, the power limit is each user's own, and the precoders are (antennas × streams)
    equal_slots: bool
    equal_powers: bool = False
    begin: int = 0  # this and all below are addresses, or 0 for none; the first six are of a Solver's kernels
    improve: int = 0
    score: int = 0
    utility: int = 0
    share_time: int = 0
    snrs: int = 0
    climb: int = 0  # of the function that the beam solver climbs
    own_function: int = 0  # of the Python function that calls a user's own objective
    sampling: int = 0  # of the draws, if the objective is a mean over them


class Design(NamedTuple):
    """A placement, its channels, and the transmit strategy that goes with them."""

    positions: Floats  # guide by guide, in any order
    amplitudes: Floats  # each pinch's α
    responses: Floats  # (2·users·antennas, pinches): each pinch's a(x)
    channels: Complexes
    users: Records  # a USER for each
    beams: Complexes  # (users, streams, antennas): the scheme says what they mean

    def copy(self) -> "Design":
        """Python's `copy_of`. Numba crashes if Ctrl-C comes while a kernel hands a named tuple back to Python."""
        return Design._make([part.copy() for part in self])


class Moves(NamedTuple):
    """Candidates that each move one pinch, and so change one signal's column of the channels."""

    signal: int
    pinch: Ints  # (candidates): which pinch moves
    x: Floats  # (candidates): to where
    amplitudes: Floats  # (candidates): its α there
    columns: Floats  # (2·users·antennas, candidates): the new column, a real row above each imaginary one
    hardness: int  # how often a soft minimum's exponent is doubled; 0 asks for the first-order value
    values: Floats  # (candidates): zeros, to which `score` adds


class Allocation(NamedTuple):
    """How the users are served."""

    rates: Floats
    shares: Floats
    precoders: Complexes  # (users, signals, streams)
    decoding_order: Ints | None = None  # the users from the first decoded to the last, under NOMA in the uplink


@Addressable
def _no_choice(rules: Rules, design: Design, variant: int) -> float:
    return 0.0


def _as_designed(_: Rules, design: Design) -> Allocation:
    return Allocation(design.users["rate"].copy(), np.ones(len(design.beams)), design.beams.copy())


class Solver(NamedTuple):
    """What serves the users under given rules, for channels of one shape. Only the kernels named here are compiled."""

    improve: Addressable
    score: Addressable
    beam_shape: tuple[int, int, int]
    begin: Addressable = _no_choice  # by default `improve` needs no first strategy
    variants: int = 1  # how many first strategies are worth trying
    allocation: Callable[[Rules, Design], Allocation] = _as_designed  # by default the beams are the precoders
    scores_exactly: bool = False  # whether `score` is the value itself, whatever the strategy
    solves_exactly: bool = False  # whether the strategy found is provably the best, and not just a local optimum
    utility: Addressable | None = None  # for `beam_solver`
    share_time: Addressable | None = None  # this and the next are parts of `tdma`
    snrs: Addressable | None = None


def example(*more: Any) -> tuple[Any, ...]:
    """Rules and a Design, and then `more`: arguments with the types that a Solver's kernels are compiled for."""
    line, table, cube = np.empty(1), np.empty((1, 1)), np.empty((1, 1, 1), complex)
    return Rules(0, line, line, 0.0, False, False), Design(line, line, table, cube, np.empty(1, USER), cube), *more


def with_kernels(rules: Rules, solver: Solver) -> Rules:
    """The rules with the addresses of a solver's kernels, which are compiled if need be."""
    line, table, cube = np.empty(1), np.empty((1, 1)), np.empty((1, 1, 1), complex)
    moves = Moves(0, np.empty(1, np.int64), line, line, table, 0, line)
    further: dict[str, list[Any]] = {"begin": [0], "improve": [0], "score": [moves], "utility": [0.0, cube]}
    further |= {"share_time": [table], "snrs": [0, moves, line]}
    for name, more in further.items():
        if function := getattr(solver, name):
            rules = rules._replace(**{name: function.address(partial(example, *more))})
    return rules


@leaf
def gain_of(channels: Complexes, user: int) -> float:
    """‖H‖² of one user."""
    gain = 0.0
    for m in range(channels.shape[1]):
        for w in range(channels.shape[2]):
            gain += channels[user, m, w].real ** 2 + channels[user, m, w].imag ** 2
    return gain


@spliced
def with_beams(design: Design, beams: Complexes) -> Design:
    """The design with other beams. It shares all else."""
    return Design(design.positions, design.amplitudes, design.responses, design.channels, design.users, beams)


@leaf
def set_column(channels: Complexes, signal: int, columns: Floats, candidate: int) -> None:
    """Give one signal the channels of a candidate in `Moves.columns`."""
    for k in range(channels.shape[0]):
        for m in range(channels.shape[1]):
            part = 2 * (k * channels.shape[1] + m)
            channels[k, m, signal] = complex(columns[part, candidate], columns[part + 1, candidate])


@kernel
def copy_of(design: Design) -> Design:
    """A design that shares no memory with this one."""
    positions, amplitudes, responses, channels, users, beams = design
    return Design(positions.copy(), amplitudes.copy(), responses.copy(), channels.copy(), users.copy(), beams.copy())


@leaf
def overwrite(target: Design, source: Design) -> None:
    """Make `target` equal to `source`."""
    copy_into(target.positions, source.positions)
    copy_into(target.amplitudes, source.amplitudes)
    copy_into(target.responses, source.responses)
    copy_into(target.channels, source.channels)
    copy_strategy(target, source)


@leaf
def copy_strategy(target: Design, source: Design) -> None:
    """Give `target` the transmit strategy of `source`."""
    copy_into(target.users, source.users)
    copy_into(target.beams, source.beams)


class Outcome(NamedTuple):
    """What an objective makes of one placement, in the units of a Result."""

    value: float
    rate: float
    power_dbm: float
    feasible: bool
    allocation: Allocation
    merit: tuple[bool, float]  # the greater, the better the placement
    outage: Floats  # for each user, the chance of a rate below its target
    variables: Mapping[str, Any] = {}  # this and the next are a user's own
    constraints: Mapping[str, Floats] = {}


class Samples(NamedTuple):
    """What an objective makes of one placement in each of many draws."""

    values: Floats
    rates: Floats
    user_rates: Floats  # (draws, users)
    powers: Floats  # as shares of the limit


class Means(NamedTuple):
    """The fields of a Result that are taken over draws."""

    value: float
    rate: float
    power_dbm: float
    user_rates: Floats
    outage: Floats


class Objective(Protocol):
    """A built-in objective, or a user's own. All channels that it is given have the shape of its problem's."""

    scale: float  # by which a(x) is multiplied in the kernels
    target_rates: Floats  # in bit/s/Hz

    @property
    def solver(self) -> Solver:
        """Its kernels, and what is known of them."""

    @property
    def rules(self) -> Rules:
        """The objective as kernels take it."""

    def blank(self, positions: Floats, channels: Complexes) -> Design:
        """A design for scaled channels, with room for a strategy and for the responses of its pinches."""
        responses, users = np.zeros((2 * channels[..., 0].size, len(positions))), np.zeros(len(channels), USER)
        beams = np.zeros(self.solver.beam_shape, complex)
        return Design(positions, np.zeros(len(positions)), responses, channels, users, beams)

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        """A quick value, the higher the better, for each of a batch of placements with their true channels."""

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        """The best allocation for one placement with its true channels."""

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        """The best allocation in each of a placement's drawn `channels`."""

    def mean_outcome(self, nominal: Outcome, samples: Samples) -> Outcome:
        """The nominal outcome with its figures replaced by their means."""
