"""Streams of the uplink, or of the downlink's dual uplink.

User k sends a stream along its beam z, whose squared length is the stream's power. The signals' receivers see it as the
row zᴴH_k of a matrix G. Moving a pinch changes one column g of G, which changes I + GGᴴ by the rank-one term ggᴴ. So
with the Cholesky factor L of the rest, a candidate costs only the product y = L⁻¹g. The MMSE receivers leave the
errors E = (I + GGᴴ)⁻¹.
"""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Complexes, Floats, Ints
from pinchwave.numerics.small_matrices import apply_factors, inner, set_scaled, squared_length, whitener
from pinchwave.numerics.vector_ops import add_power, add_product, fill, user_gains

from .goals import utility_of
from .interface import Design, Moves, Rules

RESOLUTION = 1e-15  # the share of a number below which a difference from it is lost in rounding
_FAINT_ERROR = 0.999  # above this error, a rate comes from 1 − error, which can be had without cancellation


@kernel
def active_streams(beams: Complexes, first_user: int, end_user: int) -> Ints:
    """(user, number) of each of these users' streams that has power, user by user."""
    streams, count = np.empty(((end_user - first_user) * beams.shape[1], 2), np.int64), 0
    for k in range(first_user, end_user):
        for i in range(beams.shape[1]):
            active = False
            for m in range(beams.shape[2]):
                active |= beams[k, i, m] != 0
            streams[count, 0], streams[count, 1] = k, i
            count += active
    return streams[:count]


@kernel
def stream_rows(design: Design, streams: Ints) -> Complexes:
    """G, shaped (streams, signals)."""
    rows = np.zeros((len(streams), design.channels.shape[2]), np.complex128)
    for s in range(len(streams)):
        k, i = streams[s, 0], streams[s, 1]
        for m in range(design.channels.shape[1]):
            for w in range(design.channels.shape[2]):
                rows[s, w] += design.beams[k, i, m].conjugate() * design.channels[k, m, w]
    return rows


@kernel
def mmse_utility(rules: Rules, design: Design, streams: Ints, cancels: bool, sharpness: float, out: Complexes) -> float:
    """A scheme's `utility`, with the gradient added to `out`. A receiver that `cancels` hears only earlier streams.

    With LLᴴ = I + GGᴴ the receivers are MG, for M = E = L⁻ᴴL⁻¹, or with cancellation M = diag(L⁻¹)·L⁻¹. Stream s has
    the rate −log M_ss, and the utility's slope in G is 2·Mᴴ·diag(slope/M_ss)·M·G.
    """
    rows, users, count = stream_rows(design, streams), design.users, len(streams)
    inverse, filters = whitener(rows, -1), rows.copy()
    left = np.zeros((count, count), np.complex128) if cancels else inverse
    for s in range(count):
        left[s, s] = inverse[s, s]
    apply_factors(left, inverse, filters)
    for user in users:
        user.rate = 0.0
    for s in range(count):
        error, kept = squared_length(left[s:, s]), inner(rows[s], filters[s]).real  # these add up to 1
        users[streams[s, 0]].rate -= math.log1p(-kept) if error > _FAINT_ERROR else math.log(error)
    value = utility_of(rules, users, sharpness)
    for s in range(count):
        set_scaled(filters[s], 2 * users[streams[s, 0]].slope / squared_length(left[s:, s]), filters[s])
    apply_factors(inverse, left, filters)
    for s in range(count):
        k, i = streams[s, 0], streams[s, 1]
        for m in range(design.channels.shape[1]):
            out[k, i, m] += inner(filters[s], design.channels[k, m])
    return value


@kernel
def whitened(design: Design, streams: Ints, moves: Moves) -> tuple[Complexes, Floats]:
    """L⁻¹, and y = L⁻¹g for each of the moves, shaped (2·streams, candidates)."""
    inverse = whitener(stream_rows(design, streams), moves.signal)
    antennas, y = design.channels.shape[1], np.zeros((2 * len(streams), len(moves.x)))
    for s in range(len(streams)):
        k, i = streams[s, 0], streams[s, 1]
        for m in range(antennas):
            add_product(design.beams[k, i, m].conjugate() * inverse[s, s].real, moves.columns, k * antennas + m, y, s)
    for s in range(len(streams) - 1, 0, -1):  # in place, from the last row up; the diagonal is in already
        for t in range(s):
            add_product(inverse[s, t] * (1 / inverse[t, t].real), y, t, y, s)
    return inverse, y


@kernel
def log_det_terms(design: Design, streams: Ints, moves: Moves, out: Floats) -> float:
    """After a move, log det(I + GGᴴ) is log det(LLᴴ) + log(1 + ‖y‖²). Gives the first term, and adds ‖y‖² to `out`."""
    (inverse, y), rest = whitened(design, streams, moves), 0.0
    for s in range(len(streams)):
        rest -= 2 * math.log(inverse[s, s].real)
        add_power(y, s, out)
    return rest


@kernel
def inverse_errors(design: Design, streams: Ints, moves: Moves) -> Floats:
    """1/E_ss, shaped (streams, candidates). By Sherman–Morrison, E = B − BggᴴB/(1 + ‖y‖²) for B = L⁻ᴴL⁻¹."""
    inverse, y = whitened(design, streams, moves)
    y_squared, product = user_gains(y, 0, len(streams)), np.empty((2, len(moves.x)))
    out = np.empty((len(streams), len(moves.x)))
    for s in range(len(streams)):
        fill(product.reshape(-1), 0.0)
        for t in range(s, len(streams)):
            add_product(inverse[t, s].conjugate(), y, t, product, 0)
        _invert_error(squared_length(inverse[s:, s]), product[0], product[1], y_squared, out[s])
    return out


@leaf
def _invert_error(diagonal: float, real: Floats, imag: Floats, y_squared: Floats, out: Floats) -> None:
    """1/(`diagonal` − |real + j·imag|²/(1 + `y_squared`))."""
    for c in range(len(out)):
        whole = diagonal * (1 + y_squared[c])
        out[c] = (1 + y_squared[c]) / max(whole - real[c] * real[c] - imag[c] * imag[c], RESOLUTION * whole)


@inline
def ends_user(streams: Ints, s: int) -> bool:
    """Whether stream s is the last of its user's."""
    return bool(s + 1 == len(streams) or streams[s + 1, 0] != streams[s, 0])
