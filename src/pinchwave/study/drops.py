"""The users' random places, and the quantiles that are kept. Both depend on the seed and the drop's number alone."""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.antennas import antennas_of, checked_antennas
from pinchwave.scenario import Scenario, ScenarioError, Study
from pinchwave.scenario.scenario import clearance

BLOCK = 65_536
_POOLED = 100_000  # samples over all drops, of which a thousand lie in the lowest percent
_MOST_A_DROP = 1000  # columns of a CSV file; one drop's CDF then has steps of 0.001
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill the unit interval most evenly


def centres(study: Study, users: int, start: int, stop: int) -> Floats:
    """(drops, users, 3), uniform in each user's region."""
    bits = np.random.PCG64(study.seed)
    bits.advance(3 * users * start)
    unit = np.random.Generator(bits).random((stop - start, users, 3))
    for axis, (low, high) in enumerate(study._corners.transpose(2, 0, 1)):
        unit[..., axis] = low + (high - low) * unit[..., axis]
    return unit


def dropped(scenario: Scenario, study: Study, start: int, stop: int) -> Floats:
    """The antennas (drops, antennas, 3): each user's array, moved whole."""
    if study.region is None:
        return antennas_of(scenario)[None]
    owners = np.repeat(np.arange(len(scenario.user)), [user.count for user in scenario.user])
    points = np.take(centres(study, len(scenario.user), start, stop), owners, axis=1)
    points += _offsets(scenario)
    return points


def _offsets(scenario: Scenario) -> Floats:
    return np.concatenate([np.subtract(user.antennas, np.array(user.center)) for user in scenario.user])


def check_drops(scenario: Scenario, study: Study) -> None:
    """Refuse now a study in which some drop would put an antenna on a guide."""
    if study.region is None:
        return
    if any(user.channel is not None for user in scenario.user):
        cause = "a channel table holds for one place of the user only"
        raise ScenarioError(f"{cause}; remove one of the two", "study.region")
    if isinstance(study.region, tuple) and len(study.region) != len(scenario.user):
        cause = f"lists {len(study.region)} regions for {len(scenario.user)} users"
        raise ScenarioError(f"{cause}; list one for each, or give one table for all", "study.region")
    low = study._corners[0].min(axis=0) + _offsets(scenario).min(axis=0) - clearance(scenario)
    high = study._corners[1].max(axis=0) + _offsets(scenario).max(axis=0) + clearance(scenario)
    ends = np.sort([[guide.feed, guide.end] for guide in scenario.waveguide], axis=1)
    if ((ends[:, 0] <= high) & (ends[:, 1] >= low)).all(axis=1).any():
        step = max(BLOCK // len(_offsets(scenario)), 1)
        for start in range(0, study.drops, step):
            checked_antennas(scenario, dropped(scenario, study, start, min(start + step, study.drops)), "study.region")


def sample_count(drops: int) -> int:
    """How many quantiles each drop keeps, so that a CDF counts the draws and not only their means."""
    return min(math.ceil(_POOLED / drops), _MOST_A_DROP)


def chances_of(drops: int, start: int, stop: int) -> Floats:
    """(stop − start, samples): evenly spaced chances, with an offset that depends on the drop's own number alone.

    Without the offset, no drop would ever show the tail below its first quantile.
    """
    count, offsets = sample_count(drops), (0.5 + _GOLDEN * np.arange(start, stop)) % 1
    return np.asarray(np.minimum((np.arange(count) + offsets[:, None]) / count, np.nextafter(1, 0)))
