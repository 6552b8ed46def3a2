"""Any objective's mean over random draws, as an objective for the joint search.

`improve` adapts the strategy to the nominal channels, and from there to each draw's. `score` works out each candidate's
channel in every draw. One link and a user's own function are then valued directly; a scheme's `score` values the
candidates draw by draw, with that draw's strategy held.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import Addressable, call, inline, kernel, leaf, loader, spliced, storage, store
from pinchwave._types import Complexes, Floats, Records
from pinchwave.channel import drawn
from pinchwave.channel.drawn import Room, Scene, signal_column, store_column
from pinchwave.channel.factor_table import NO_FACTORS
from pinchwave.channel.feeds import FEED, Feeds
from pinchwave.channel.randomness import Draws
from pinchwave.channel.response import ROW
from pinchwave.numerics import SILENT
from pinchwave.numerics.vector_ops import add_power, log1p

from . import interface
from .built_in import BuiltIn
from .goals import EFFICIENCY, MIN_POWER, MIN_RATE
from .interface import QUICK, USER, Design, Moves, Objective, Rules, copy_of, copy_strategy, example, set_column
from .own import ask
from .precoding import adapt

SCHEME, LINK, OWN = range(3)  # how a draw is valued
RATE_MEAN, POWER_MEAN, EFFICIENCY_MEAN, OUTAGE_SHARE = range(4)  # what is averaged

_EDGE_DOUBLINGS = 6  # outage counts as 1/(1 + (SNR/threshold)⁶⁴): a step 0.15 dB wide, so that it has a slope
_RATE_TIEBREAK = 1e-4  # per nat; it keeps the pinches in phase where that does not yet change the outage
_MISSED_POWER = 2.0  # what a draw costs, in power limits, if it cannot meet the targets
_MOST_EXPONENT = 700.0  # past which exp overflows


class Sampling(NamedTuple):
    """What the mean is taken over, and each draw's strategy since the last `improve`."""

    rules: Rules  # of the objective in one draw
    scene: Scene
    way: int
    mean: int
    threshold: float  # the target rate in nats
    channels: Complexes  # (draws, users, antennas, signals)
    users: Records
    beams: Complexes
    values: Floats


def _example() -> Sampling:
    f1, f2, f3, f4, c4 = *(np.empty((1,) * axes) for axes in range(1, 5)), np.empty((1, 1, 1, 1), complex)
    users = np.empty((1, 1), USER)
    c3, rows, tabled = np.empty((1, 1, 1), complex), np.empty((1, 1), ROW), np.empty(1, bool)
    guides = Feeds(np.empty(1, FEED), rows, f4, NO_FACTORS, f2, f1, f2, 0)
    scene = Scene(guides, Room(f2, tabled, f2, f1, f2), Draws(f3, f1, f2, f2, f3, f3, f3, 0.0, 0.0, 0.0, 0.0), c3)
    return Sampling(example()[0], scene, 0, 0, 0.0, c4, users, c4, f1)


_load = loader(_example())


@leaf
def _store_sampling(address: int, sampling: Sampling) -> None:
    """Put a Sampling where the kernels below find it."""
    store(address, sampling)


@spliced
def _in_draw(sampling: Sampling, design: Design, draw: int) -> Design:
    """The design with one draw's channels and strategy."""
    channels, users, beams = sampling.channels[draw], sampling.users[draw], sampling.beams[draw]
    return Design(design.positions, design.amplitudes, design.responses, channels, users, beams)


@inline
def _utility(sampling: Sampling, value: float) -> float:
    """What is averaged, from a scheme's value in one draw."""
    if sampling.mean == POWER_MEAN:
        return -math.exp(min(-value, math.log(_MISSED_POWER)))
    if sampling.mean == EFFICIENCY_MEAN:
        return math.exp(min(value, _MOST_EXPONENT))
    rate = value if value > 0 else 0.0
    if sampling.mean == RATE_MEAN:
        return rate
    margin = 2**_EDGE_DOUBLINGS * (rate - sampling.threshold) / min(sampling.threshold, 1.0)
    return _RATE_TIEBREAK * rate - 1 / (1 + math.exp(min(margin, _MOST_EXPONENT)))


@kernel
def _link_mean(sampling: Sampling, column: Floats) -> float:
    """The same mean for one link, from its channel (2·antennas, draws)."""
    snr, utility, needed = np.zeros(column.shape[1]), np.empty(column.shape[1]), math.expm1(sampling.threshold)
    for m in range(len(column) // 2):
        add_power(column, m, snr)
    weight = _RATE_TIEBREAK if sampling.mean in (OUTAGE_SHARE, POWER_MEAN) else 1.0
    for d in range(len(snr)):
        utility[d] = weight * log1p(snr[d])
    if sampling.mean == POWER_MEAN:
        for d in range(len(snr)):
            utility[d] = -needed / max(snr[d], needed / _MISSED_POWER)
    elif sampling.mean == OUTAGE_SHARE:
        for d in range(len(snr)):
            ratio = min(max(snr[d] / needed, 1e-3), 1e3)
            for _ in range(_EDGE_DOUBLINGS):
                ratio *= ratio
            utility[d] -= 1 / (1 + ratio)
    return _mean(utility)


@leaf
def _mean(values: Floats) -> float:
    a = b = c = d = 0.0  # four sums, which do not wait for one another
    for i in range(0, len(values) - 3, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(len(values) // 4 * 4, len(values)):
        a += values[i]
    return (a + b + c + d) / len(values)


@kernel
def _own_mean(sampling: Sampling, positions: Floats, pinch: int, x: float, channels: Complexes) -> float:
    """The mean of a user's function over `channels`, with one pinch at x."""
    rows, values = np.empty((len(channels), len(positions))), np.empty(len(channels))
    for d in range(len(rows)):
        for n in range(len(positions)):
            rows[d, n] = x if n == pinch else positions[n]
    ask(sampling.rules, channels, rows, values)
    return _mean(values)


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """The nominal strategy begins as the objective says."""
    inner = _load(rules.sampling).rules
    return call(inner.begin, (inner, design, variant))


@Addressable
def _improve(rules: Rules, design: Design, effort: int) -> float:
    """Adapt the nominal strategy and each draw's, and return the mean."""
    sampling, positions, amplitudes = _load(rules.sampling), design.positions, design.amplitudes
    call(sampling.rules.improve, (sampling.rules, design, effort))
    if sampling.way == LINK:
        return _link_mean(sampling, signal_column(sampling.scene, 0, positions, amplitudes, -1))
    drawn.draw_channels(sampling.scene, positions, amplitudes, sampling.channels)
    if sampling.way == OWN:
        return _own_mean(sampling, positions, -1, 0.0, sampling.channels)
    total, afresh = 0.0, len(sampling.scene.draws.blockage_uniform) > 0
    for d in range(len(sampling.values)):
        in_draw = _in_draw(sampling, design, d)
        copy_strategy(in_draw, design)
        sampling.values[d] = adapt(sampling.rules, in_draw, afresh, QUICK)
        total += _utility(sampling, sampling.values[d])
    return total / len(sampling.values)


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """The mean after each move."""
    sampling, feed, last = _load(rules.sampling), 0, -1
    scene, positions, count = sampling.scene, design.positions, len(moves.x)
    while scene.guides.feeds[feed].end_pinch <= moves.pinch[0]:
        feed += 1
    others, rest = signal_column(scene, moves.signal, positions, design.amplitudes, feed), np.empty((0, 0, 0))
    columns = np.empty((len(sampling.values) if sampling.way == SCHEME else 0, len(others), count + 1))
    for c in range(count):
        if moves.pinch[c] != last:
            last, rest = moves.pinch[c], drawn.feed_sums(scene, feed, positions, design.amplitudes, moves.pinch[c])
        sums, column = rest.copy(), others.copy()
        drawn.add_pinch(scene, feed, positions, last, moves.x[c], moves.amplitudes[c], len(positions), last, sums)
        drawn.add_faded(scene.draws, feed, sums, column)
        if sampling.way == LINK:
            moves.values[c] = _link_mean(sampling, column)
        elif sampling.way == OWN:
            store_column(column, sampling.channels, moves.signal)
            moves.values[c] = _own_mean(sampling, positions, last, moves.x[c], sampling.channels)
        for d in range(len(columns)):
            for part in range(len(column)):
                columns[d, part, c] = column[part, d]
    if sampling.way == OWN:  # put back the column of the design itself, for the next feed's turn
        column = signal_column(scene, moves.signal, positions, design.amplitudes, -1)
        store_column(column, sampling.channels, moves.signal)
    for d in range(len(columns)):
        _score_draw(sampling, design, moves, d, columns[d])
    return 0.0


@kernel
def _score_draw(sampling: Sampling, design: Design, moves: Moves, draw: int, columns: Floats) -> None:
    """Add one draw's part of the mean. The last of its `columns` is filled with the present one, to compare with."""
    rules, count, channels = sampling.rules, len(moves.x), sampling.channels[draw]
    in_draw = _in_draw(sampling, design, draw)
    antennas, values = channels.shape[1], np.zeros(count + 1)
    for row in range(len(columns) // 2):
        now = channels[row // antennas, row % antennas, moves.signal]
        columns[2 * row, count], columns[2 * row + 1, count] = now.real, now.imag
    call(
        rules.score, (rules, in_draw, Moves(moves.signal, moves.pinch, np.empty(count + 1), values, columns, 0, values))
    )
    for c in range(count):
        value = sampling.values[draw] + (values[c] - values[count])
        if math.isnan(value) or _changes_who_is_reached(columns, c, antennas):
            value = _value_afresh(rules, in_draw, moves.signal, columns, c)
        moves.values[c] += _utility(sampling, value) / len(sampling.values)


@leaf
def _changes_who_is_reached(columns: Floats, c: int, antennas: int) -> bool:
    """Whether candidate c blocks or unblocks a user. A held strategy says nothing about that."""
    for first in range(0, len(columns), 2 * antennas):
        before = after = 0.0
        for part in range(first, first + 2 * antennas):
            before, after = before + columns[part, -1] ** 2, after + columns[part, c] ** 2
        if (before > SILENT) != (after > SILENT):
            return True
    return False


@kernel
def _value_afresh(rules: Rules, in_draw: Design, signal: int, columns: Floats, c: int) -> float:
    trial = copy_of(in_draw)
    set_column(trial.channels, signal, columns, c)
    return adapt(rules, trial, True, QUICK)


class Averaged:
    """An objective's mean over the draws of a scene. `rules` is valid while this object lives."""

    def __init__(self, objective: Objective, scene: Scene, blank: Design) -> None:
        self.nominal, way, mean = _in_one_draw(objective)
        count, self._stored = len(scene.draws.per_metre), storage()
        kept: list[Any] = [np.zeros((count * (way != LINK), *part.shape), part.dtype) for part in blank[-3:]]
        threshold = float(objective.target_rates.max()) * math.log(2)
        self._sampling = Sampling(self.nominal, scene, way, mean, threshold, kept[0], kept[1], kept[2], np.zeros(count))
        _store_sampling(self._stored.ctypes.data, self._sampling)
        solver = interface.Solver(_improve, _score, objective.solver.beam_shape, _begin)
        self.rules = interface.with_kernels(self.nominal, solver)._replace(sampling=self._stored.ctypes.data)


def _in_one_draw(objective: Objective) -> tuple[Rules, int, int]:
    """The rules, how a draw is valued, and what is averaged. Floors are left to the precoders, which know each draw."""
    if not isinstance(objective, BuiltIn):
        return objective.rules, OWN, RATE_MEAN
    (users, _, signals), goal = objective.shape, objective.rules.goal
    way = LINK if users == signals == 1 else SCHEME
    if goal in (MIN_POWER, EFFICIENCY):
        return objective.rules, way, POWER_MEAN if goal == MIN_POWER else EFFICIENCY_MEAN
    rules = objective.rules_with(
        goal=MIN_RATE if objective.counts_outage and users > 1 else goal, targets=np.zeros(users)
    )
    return rules, way, OUTAGE_SHARE if objective.counts_outage else RATE_MEAN


def user_scales(objective: Objective) -> Floats | float:
    """By what to multiply each user's a(x) for `Averaged`.

    Outage is searched as the chance that the best common rate is below the highest target, so a user with a lower
    target counts as that much stronger.
    """
    if not (isinstance(objective, BuiltIn) and objective.counts_outage and not objective.scheme.common_stream):
        return objective.scale
    needed = np.expm1(objective.targets)
    return np.asarray(objective.scale * np.sqrt(needed.max() / needed))
