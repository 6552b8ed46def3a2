"""The rates that given precoders reach, by the formula that users can check them with.

In the uplink the feeds receive Σ H_kᵀ·V_k·s_k, and V is the adjoint of the user's beams.
"""

import numpy as np
from numpy.typing import NDArray

from pinchwave._types import Complexes, Floats
from pinchwave.numerics.small_matrices import adjoint


def linear_rates(channels: Complexes, precoders: Complexes) -> Floats:
    """log det(I + VᴴHᴴC⁻¹HV) for each user, where C is the covariance of its noise and interference."""
    owners, streams = np.nonzero(precoders.any(axis=1))
    heard = channels @ precoders[owners, :, streams].T
    return rates_amid(channels @ precoders, heard * (owners != np.arange(len(channels))[:, None])[:, None])


def rates_amid(own: Complexes, others: Complexes) -> Floats:
    """The rate of each receiver that hears the columns `own` amid the columns `others` and noise of power 1."""
    if own.shape[1] == 1 or not own.any():
        return np.asarray(np.log1p((abs(own) ** 2).sum(axis=(1, 2)) / (1 + (abs(others) ** 2).sum(axis=(1, 2)))))
    left, values, _ = np.linalg.svd(others, full_matrices=False)
    along = adjoint(left) @ own
    sinrs = adjoint(along) @ (along / (1 + values**2)[..., None])
    if values.shape[1] < own.shape[1]:
        clear = own - left @ along
        sinrs += adjoint(clear) @ clear
    return np.asarray(np.log1p(np.linalg.eigvalsh(sinrs).clip(0)).sum(axis=1))


def _heard(channels: Complexes, precoders: Complexes, hears: NDArray[np.bool_]) -> tuple[Complexes, Complexes]:
    """For each user, its own columns at the feeds, and those of the users that it `hears` (users × users)."""
    own, (owners, streams) = channels.swapaxes(1, 2) @ precoders, np.nonzero(precoders.any(axis=1))
    return own, own[owners, :, streams].T * hears[:, None, owners]


def uplink_rates(channels: Complexes, precoders: Complexes, hears: NDArray[np.bool_]) -> Floats:
    """Each user's rate, where `hears[k, j]` says whether user j is noise to user k."""
    return rates_amid(*_heard(channels, precoders, hears))


def decoupled(channels: Complexes, precoders: Complexes, hears: NDArray[np.bool_]) -> Complexes:
    """Precoders of the same covariance, whose streams a linear receiver separates without loss."""
    if precoders.shape[2] == 1 or not precoders.any():
        return precoders
    own, others = _heard(channels, precoders, hears)
    left, values, _ = np.linalg.svd(others, full_matrices=False)
    whitened = own - left @ ((1 - 1 / np.sqrt(1 + values**2))[..., None] * (adjoint(left) @ own))
    return precoders @ adjoint(np.linalg.svd(whitened, full_matrices=False)[2])
