"""The result of one link, which has a closed form and is worked out for a whole batch at once."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.budget import decibels, shannon
from pinchwave.channel.network import Network
from pinchwave.channel.randomness import Block
from pinchwave.methods.fixed_array import fixed_problem, score_array
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import Samples
from pinchwave.objectives.single_link import score
from pinchwave.search.means import quantiles_of, settled
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem


def link_figures(
    levels: Sequence[Problem], antennas: Floats, placements: Placements, array: bool, chances: Floats | None
) -> list[dict[str, Any]]:
    """The fields of a Result for each of `levels`. With `array`, the positions are those of `fixed-array`."""
    link, (positions, _, amplitudes, _) = levels[0].network.link(0, 0), placements
    h, gain = score_array(link, antennas, positions) if array else score(link, antennas, positions, amplitudes)
    counts = (~np.isnan(positions)).sum(axis=1, keepdims=True) if link.guide.auto else positions.shape[1]
    norms = np.sqrt(np.einsum("bm,bm->b", h.view(float), h.view(float)))[:, None]
    combiner = h * (1 / np.where(norms > 0, norms, 1))
    shared = {"time_shares": np.ones((len(h), 1)), "channel": h, "combiner": combiner}
    shared["user_channels"] = (h * (1 / np.sqrt(counts)))[:, None, :, None]
    objectives = [level.objective for level in levels if isinstance(level.objective, BuiltIn)]
    figures = [shared | _nominal(objective, gain, combiner) for objective in objectives]
    if levels[0].network.randomness:
        for own in figures:
            own["_samples"] = None if chances is None else np.empty(chances.shape)
        network = fixed_problem(levels[0], positions[0]).network if array else levels[0].network
        for b, row in enumerate(antennas):
            x, alpha = network.layout.offsets if array else positions[b], None if amplitudes is None else amplitudes[b]
            gains_in = functools.cache(functools.partial(_drawn_gains, network.at(row), x, alpha))
            for level, objective, own in zip(levels, objectives, figures, strict=True):
                samples = settled(level, functools.partial(_samples, objective, gains_in))
                _put_means(objective, samples, own, b, None if chances is None else chances[b])
    return figures


def _nominal(objective: BuiltIn, gain: Floats, combiner: Any) -> dict[str, Any]:
    snr = objective.scale**2 * gain
    power = objective.power_share(snr)
    rates = shannon(power * snr)[:, None]
    beams = combiner.conj() if objective.uplink else np.ones((len(gain), 1), complex)
    value, rate, power_dbm, feasible = objective.figures(rates, power)
    own = {"value": value.copy(), "rate": rate, "power_dbm": power_dbm, "feasible": feasible, "user_rates": rates}
    own |= {"snr_db": decibels(power * snr), "outage": 1.0 - feasible[:, None]}
    return own | {"precoders": (beams * np.sqrt(power * objective.watts)[:, None])[:, None, :, None]}


def _drawn_gains(network: Network, positions: Floats, amplitudes: Floats | None, block: Block) -> Floats:
    """‖h‖² of one user in each draw. With several feeds, that of the best beam."""
    gains = []
    for channels in network.drawn(positions, amplitudes, block):
        if min(channels.shape[2:]) > 1:
            gains.append(np.linalg.svd(channels[:, 0], compute_uv=False)[:, 0] ** 2)
        else:
            parts = channels.view(float).reshape(len(channels), -1)
            gains.append(np.einsum("dp,dp->d", parts, parts))
    return np.concatenate(gains)


def _samples(objective: BuiltIn, gains_in: Callable[[Block], Floats], block: Block) -> Samples:
    snr = objective.scale**2 * gains_in(block)
    power = objective.power_share(snr)
    return objective.samples_of(shannon(power * snr)[:, None], power)


def _put_means(objective: BuiltIn, samples: Samples, figures: dict[str, Any], row: int, chances: Floats | None) -> None:
    """Replace one row's figures by their means over the draws."""
    means = objective.means(samples)
    for name, mean in zip(means._fields, means, strict=True):
        figures[name][row] = mean
    figures["snr_db"][row] = decibels(np.expm1(samples.rates * np.log(2)).mean())
    if chances is not None:
        figures["_samples"][row] = quantiles_of(samples.values, chances)
