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
from pinchwave.numerics.small_matrices import inverse_diagonal, whitener
from pinchwave.numerics.vector_ops import add_product, fill, user_gains

from .interface import Design, Moves

RESOLUTION = 1e-15  # the share of a number below which a difference from it is lost in rounding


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
def log_det_terms(design: Design, streams: Ints, moves: Moves) -> tuple[float, Floats]:
    """After a move, log det(I + GGᴴ) is log det(LLᴴ) + log(1 + ‖y‖²). Gives the first term, and each ‖y‖²."""
    (inverse, y), rest = whitened(design, streams, moves), 0.0
    for s in range(len(streams)):
        rest -= 2 * math.log(inverse[s, s].real)
    return rest, user_gains(y, 0, len(streams))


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
        _invert_error(inverse_diagonal(inverse, s), product[0], product[1], y_squared, out[s])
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
