"""`channels`."""

from contextlib import suppress
from typing import Any

import numpy as np

from pinchwave._arrays import is_tensor, library_of, like
from pinchwave._interrupts import interruptible
from pinchwave._types import Complexes
from pinchwave.channel.antennas import antennas_of, checked_antennas, shaped_antennas
from pinchwave.channel.guide import PROPORTIONAL
from pinchwave.channel.network import Network
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.errors import warn

from .checks import as_scenario

_VALUES_A_CALL = 2**24  # placements × pinches × antennas, so that Ctrl-C acts between calls
_PLAIN_VALUES_A_CALL = 2**16  # the same in plain NumPy, whose working arrays should stay in the processor's cache


def channels(
    scenario: Scenario, positions: Any, *, amplitudes: Any = None, antennas: Any = None, per_pinch: bool = False
) -> Any:
    """The channels of any number of placements. No rule of placement is checked.

        H_k[m, w] = Σ_n α_wn·a_m(x_wn)
        a_m(x) = λ/(4πr) · 10^(−attenuation_db_per_m·x/20) · exp(−j·2π/λ·(r + n_eff·x))

    Pinch n of guide w stands x_wn metres from the feed and radiates the amplitude α_wn, which is 1/√N for N equal
    pinches. It is r metres from antenna m of user k (arXiv:2509.02166). Obstacles and channel tables apply.
    If any array is from PyTorch or JAX, so is the result: in double precision, on that device, and with gradients.

    Args:
        scenario: The set-up. The users are at their stated places, and the frequency is the carrier.
        positions: Metres from the feed, shaped (..., pinches), guide by guide. With `pinches = "auto"`, any number,
            and a short row may end in NaN.
        amplitudes: Each pinch's linear α, in place of what the guide's `radiation` gives, such as `Result.amplitudes`.
            They and `positions` are broadcast against each other.
        antennas: Coordinates that replace the users' own, shaped (batch, antennas, 3) as for `place_many`. The batch
            is broadcast against the placements.
        per_pinch: Whether the last axis has each pinch's term, in the order given, instead of each guide's sum.

    Returns:
        Linear amplitudes shaped (..., users, antennas, guides), as in `Result.user_channels`. A segment counts as a
            guide, and a user with fewer antennas than another has rows of zeros.

    Examples:
        >>> single = room.replace(waveguide=guide.replace(pinches=1))
        >>> h = pw.channels(single, [[10.0], [13.0]])
        >>> h.shape, round(float(abs(h[1] / h[0]).item()), 3)  # 5 m away against 4 m
        ((2, 1, 1, 1), 0.8)
    """
    scenario = as_scenario(scenario)
    network, tensor = Network.of(scenario), _first_tensor(scenario, positions, amplitudes, antennas)
    xp, x = library_of(tensor), _real(positions, "positions", tensor)
    counts = network.layout.counts
    if x.shape[-1] != sum(counts) and not (network.layout.auto and len(counts) == 1 and x.shape[-1]):
        mend = f"give (..., {sum(counts)}): the guides' {counts} pinches, one guide after another"
        raise ScenarioError(f"has shape {tuple(x.shape)}; {mend}", "positions")
    shares = None if amplitudes is None else _real(amplitudes, "amplitudes", tensor)
    points = None if tensor is None and antennas is None else _points(scenario, antennas, tensor)
    if shares is not None:
        x = _broadcast(x, shares.shape, f"has shape {tuple(shares.shape)}", "amplitudes", "pinch")
    elif per_pinch or points is not None:
        shares = network.layout.amplitudes_by_rank(x)
    if points is not None:
        x = _broadcast(x, (*points.shape[:-2], 1), f"has a batch of {len(points)}", "antennas", "placement")
        points = xp.broadcast_to(points, (*x.shape[:-1], *points.shape[-2:]))
    if shares is not None:  # NaN is an absent pinch under "auto" or with no amplitude, and otherwise spoils the result
        shares = xp.where(xp.isnan(x), xp.where((shares == 0) | network.layout.auto, 0.0, x), shares)
    rows = [None if one is None else one.reshape(-1, *one.shape[x.ndim - 1 :]) for one in (x, shares, points)]
    out = (_in_parts if tensor is None else _channels)(network, per_pinch, *rows)
    return out.reshape(*x.shape[:-1], *out.shape[1:])


def _in_parts(network: Network, per_pinch: bool, x: Any, shares: Any, points: Any) -> Complexes:
    """`_channels` for NumPy, a part of the batch at a time."""
    if shares is None and (network.layout.records["radiation"] == PROPORTIONAL).any():  # α follows from a pinch's rank
        x = np.hstack([np.sort(part, axis=1) for part in network.layout.split(x)])
    sizes = network.sizes if points is None or len(network.sizes) > 1 else [points.shape[1]]
    out = np.empty((len(x), len(sizes), max(sizes), x.shape[1] if per_pinch else len(network.feeds)), complex)
    step = max((_VALUES_A_CALL if points is None else _PLAIN_VALUES_A_CALL) // (x.shape[1] * sum(sizes)), 1)
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        own = [None if one is None else np.require(one[part], requirements=["C", "W"]) for one in (x, shares, points)]
        with interruptible():
            out[part] = _channels(network, per_pinch, *own)
    return out


def _channels(network: Network, per_pinch: bool, x: Any, shares: Any, points: Any) -> Any:
    """The channels of a flat batch: from the kernels, or with `points` for the antennas from the specification."""
    if points is None:
        return network.terms(x, shares) if per_pinch else network.channels(x, shares)
    xp, terms = library_of(x), network.plain_terms(x, shares, points)
    return terms if per_pinch else xp.stack([xp.sum(own, axis=-1) for own in network.layout.split(terms)], axis=-1)


def _first_tensor(scenario: Scenario, *arrays: Any) -> Any:
    """The array whose library and device the result gets, or None for NumPy."""
    if not (tensors := list(filter(is_tensor, arrays))):
        return None
    if len(set(map(library_of, tensors))) > 1:
        raise ScenarioError("got arrays of both PyTorch and JAX; give one kind, beside any of NumPy")
    if any(user.channel is not None for user in scenario.user):
        raise ScenarioError("a channel table has no slope, and takes no tensors; give NumPy arrays, or remove it")
    if like(0.0, tensors[0]).dtype != library_of(tensors[0]).float64:
        mend = 'call jax.config.update("jax_enable_x64", True) before making any array'
        warn(f"single precision loses the phase over metres of guide; {mend}")
    return tensors[0]


def _real(values: Any, key: str, tensor: Any) -> Any:
    """Values in double precision, and as a tensor like that one unless it is None."""
    with suppress(TypeError, ValueError, RuntimeError):
        if not is_tensor(values):
            values = np.atleast_1d(np.asarray(values).astype(float, casting="same_kind", copy=False))
            return values if tensor is None else like(values, tensor)
        if not (xp := library_of(values)).isdtype(values.dtype, "complex floating"):
            return xp.astype(xp.atleast_1d(values), like(0.0, values).dtype)
    shape = "(batch, antennas, 3)" if key == "antennas" else "(..., pinches)"
    raise ScenarioError(f"is not a regular array of real numbers; give {shape}", key)


def _points(scenario: Scenario, antennas: Any, tensor: Any) -> Any:
    """The antennas (..., antennas, 3). Only a tensor's shape is checked, as under `jax.jit` it has no values."""
    if is_tensor(antennas):
        return shaped_antennas(scenario, _real(antennas, "antennas", tensor))
    return like(antennas_of(scenario) if antennas is None else checked_antennas(scenario, antennas), tensor)


def _broadcast(x: Any, shape: tuple[int, ...], fault: str, key: str, each: str) -> Any:
    """The positions broadcast against the shape of another argument, which must not add pinches."""
    with suppress(ValueError):
        if (both := np.broadcast_shapes(x.shape, shape))[-1] == x.shape[-1]:
            return library_of(x).broadcast_to(x, both)
    raise ScenarioError(f"{fault} for positions of {tuple(x.shape)}; give one for each {each}", key)
