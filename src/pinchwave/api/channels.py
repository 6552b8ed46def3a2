"""`channels`."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._interrupts import interruptible
from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import PROPORTIONAL
from pinchwave.channel.network import Network
from pinchwave.scenario import Scenario, ScenarioError

from .arguments import as_scenario

_VALUES_A_CALL = 2**24  # placements × pinches × antennas, so that Ctrl-C acts between calls


def channels(scenario: Scenario, positions: ArrayLike, *, amplitudes: ArrayLike | None = None) -> Complexes:
    """The channels of any number of placements. No rule of placement is checked.

        H_k[m, w] = Σ_n α_wn·a_m(x_wn)
        a_m(x) = λ/(4πr) · 10^(−attenuation_db_per_m·x/20) · exp(−j·2π/λ·(r + n_eff·x))

    Pinch n of guide w stands x_wn metres from the feed and radiates the amplitude α_wn, which is 1/√N for N equal
    pinches. It is r metres from antenna m of user k (arXiv:2509.02166). Obstacles and channel tables apply.

    Args:
        scenario: The set-up. The users are at their stated places, and the frequency is the carrier.
        positions: Metres from the feed, shaped (..., pinches), guide by guide. With `pinches = "auto"`, any number,
            and a short row may end in NaN.
        amplitudes: Each pinch's linear α, in place of what the guide's `radiation` gives, such as `Result.amplitudes`.
            They and `positions` are broadcast against each other.

    Returns:
        Linear amplitudes shaped (..., users, antennas, guides), as in `Result.user_channels`. A segment counts as a
            guide, and a user with fewer antennas than another has rows of zeros.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=1), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> h = pw.channels(room, [[10.0], [13.0]])
        >>> h.shape, round(float(abs(h[1] / h[0]).item()), 3)  # 5 m away against 4 m
        ((2, 1, 1, 1), 0.8)
    """
    network = Network.of(as_scenario(scenario))
    x = _real(positions, "positions")
    counts = network.layout.counts
    if x.shape[-1] != sum(counts) and not (network.layout.auto and len(counts) == 1 and x.shape[-1]):
        mend = f"give (..., {sum(counts)}): the guides' {counts} pinches, one guide after another"
        raise ScenarioError(f"has shape {x.shape}; {mend}", "positions")
    shares = None
    if amplitudes is not None:
        x, alpha = _paired(x, _real(amplitudes, "amplitudes"))
        shares = _rows(np.where(np.isnan(x) & network.layout.auto, 0.0, alpha))
    rows = _rows(x)
    if shares is None and (network.layout.records["radiation"] == PROPORTIONAL).any():  # α follows from a pinch's rank
        rows = np.hstack([np.sort(part, axis=1) for part in network.layout.split(rows)])
    out = np.empty((len(rows), len(network.sizes), max(network.sizes), len(counts)), complex)
    step = max(_VALUES_A_CALL // (x.shape[-1] * sum(network.sizes)), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        with interruptible():
            out[part] = network.channels(rows[part], None if shares is None else shares[part])
    return out.reshape(*x.shape[:-1], *out.shape[1:])


def _real(values: ArrayLike, key: str) -> Floats:
    try:
        return np.atleast_1d(np.asarray(values).astype(float, casting="same_kind", copy=False))
    except (TypeError, ValueError):
        raise ScenarioError("is not a regular array of real numbers; give (..., pinches)", key) from None


def _paired(x: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """Positions and amplitudes in one shape, with the positions' number of pinches."""
    with suppress(ValueError):
        if alpha.shape[-1] in (1, x.shape[-1]):
            shape = np.broadcast_shapes(x.shape, alpha.shape)
            return np.broadcast_to(x, shape), np.broadcast_to(alpha, shape)
    raise ScenarioError(f"has shape {alpha.shape} for positions of {x.shape}; give one for each pinch", "amplitudes")


def _rows(values: Floats) -> Floats:
    return np.require(values.reshape(-1, values.shape[-1]), requirements=["C", "W"])
