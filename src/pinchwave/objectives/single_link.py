"""One guide and one user: SNR = P·‖Σ α·a‖² / σ², with maximum-ratio combining."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import EQUAL, default_amplitudes, has_two_ports
from pinchwave.channel.link import Link


class Scores(NamedTuple):
    """How placements do, for a batch of places of the user."""

    channel: Complexes  # (batch, antennas): √N·Σ α·a, which for equal shares of all the power is Σ a
    gain: Floats  # (batch): the SNR over P/σ²


def score(link: Link, antennas: Floats, positions: Floats, amplitudes: Floats | None = None) -> Scores:
    """The nominal scores of `positions` (batch, pinches; NaN past a row's last) for `antennas` (batch, antennas, 3).

    `amplitudes` are α, shaped (batch or 1, pinches). By default they are those of the guide's radiation model.
    """
    guide, usual = link.guide, default_amplitudes(link.guide, positions)
    counts = (~np.isnan(positions)).sum(axis=1) if guide.auto else np.array([positions.shape[1]])
    alpha, scale = usual if amplitudes is None else amplitudes, np.sqrt(counts)[:, None]
    if has_two_ports(guide):
        h = scale * link.channels_by_waves(antennas, positions, alpha)
    elif guide.radiation == EQUAL and guide.radiated == 1 and (amplitudes is None or np.array_equal(alpha, usual)):
        h = link.channels(antennas, positions, np.ones((1, positions.shape[1])))  # where √N·α would be rounded
    else:
        h = link.channels(antennas, positions, scale * alpha)
    return Scores(h, np.einsum("bp,bp->b", h.view(float), h.view(float)) / counts)
