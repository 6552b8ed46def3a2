"""A result's pinches, held still, and the SNR that they give at other places."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats, Ints
from pinchwave.channel.budget import decibels, transmit_snr
from pinchwave.channel.equation import guided, waves
from pinchwave.channel.guide import guide_of
from pinchwave.channel.link import Link
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario
from pinchwave.scenario.constants import SLACK


class Radiators(NamedTuple):
    """Points of one guide or array. The channel that they make together is `link.response(x) @ weights`."""

    link: Link
    x: Floats
    weights: Complexes
    backward: Complexes | None = None  # the weights of a reflected wave, on the mirrored link's response


def pinches_on(
    scenario: Scenario, result: Result, index: int, backward: bool = False
) -> tuple[Floats, Ints, Ints, Complexes]:
    """A guide's pinches: their positions, time slots and segments, and the complex weight on each one's a(x).

    Every figure and the page take the weights from here. They are for a unit signal at the pinch's own feed, and for
    the forward wave or the `backward` one.
    """
    assert result.amplitudes is not None, "a conventional array has no pinches"
    own, guide, segments = result.waveguide == index, guide_of(scenario, index), scenario.waveguide[index].segments
    x, starts = result.positions[own], np.arange(segments) * guide.length / segments
    slot = np.zeros(len(x), int) if result.slot is None else result.slot[own]
    # A pinch on a border may belong to either side, so fixed numbers of pinches are counted off.
    segment = np.searchsorted(starts, x + SLACK) - 1 if guide.auto else np.arange(len(x)) // guide.pinches % segments
    weights, groups = np.empty(len(x), complex), slot * segments + segment
    for group in np.unique(groups):
        both = waves(guide, x[groups == group], result.amplitudes[own][groups == group])
        weights[groups == group] = both.backward if backward else both.forward
    # A segment is fed at its own start, so the guide's phase and loss up to there are undone.
    return x, slot, segment, weights / guided(guide, starts)[segment]


def beam_of(result: Result, user: int, feeds: Ints | slice = slice(None)) -> Complexes:
    """Unit weights for these feeds: the result's own, or else those that give this user the highest SNR."""
    if result.feed_weights is None:
        return np.asarray(np.linalg.svd(result.user_channels[user][:, feeds], full_matrices=False)[2][0].conj())
    weights = np.asarray(result.feed_weights[user], complex)[feeds]
    return np.asarray(weights / (np.linalg.norm(weights) or 1.0))


def radiators_on(scenario: Scenario, result: Result, user: int, index: int, beam: Complexes) -> Radiators:
    """The pinches of a guide that radiate in this user's slot, if its segments are fed with `beam`."""
    x, slot, segment, weights = pinches_on(scenario, result, index)
    fed, link = beam[segment] * (result.slot is None or slot == user), Link.of(scenario, index, user)
    used = weights * fed != 0
    backward = (pinches_on(scenario, result, index, True)[3] * fed)[used] if link.guide.reflection else None
    return Radiators(link, x[used], (weights * fed)[used], backward)


def snr_elsewhere(scenario: Scenario, sources: list[Radiators], shifts: Floats) -> Floats:
    """The SNR in dB if the user moves by each of `shifts` (places, 3), with no fading, error or interference."""
    antennas = (sources[0].link.antennas + shifts[:, None]).reshape(-1, 3)
    channel = np.zeros(len(antennas), complex)
    for link, x, weights, backward in sources:
        channel += np.einsum("an,n->a", link.at(antennas).response(x), weights) if len(x) else 0
        if backward is not None and len(x):
            channel += np.einsum("an,n->a", link.mirrored().at(antennas).response(x), backward)
    return np.asarray(decibels(transmit_snr(scenario) * (abs(channel.reshape(len(shifts), -1)) ** 2).sum(axis=1)))
