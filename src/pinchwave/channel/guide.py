"""The one record of a guide: where it runs, where its pinches may go, and how they share its power."""

import cmath
import math
from typing import Any, NamedTuple, cast

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.scenario import Scenario, ScenarioError, Waveguide
from pinchwave.scenario.allowed import allowed_intervals, clipped, contains, free_stretches, pack
from pinchwave.scenario.constants import MAX_PINCHES, SLACK

EQUAL, PROPORTIONAL, ADJUSTABLE = range(3)
_PRINTED_GAP = 2e-6  # metres that two positions can lose between them by being rounded to six decimals


class Guide(NamedTuple):
    """One guide or segment, as kernels take it. A number that is added here also reaches `feeds.FEED`."""

    feed: tuple[float, float, float]
    axis: tuple[float, float, float]
    length: float
    n_eff: float
    decay: float  # of amplitude, in nepers a metre
    wavelength: float
    spacing: float
    pinches: int  # when `auto`, the most that fit
    auto: bool
    on_sites: bool
    radiation: int  # one of the three above
    radiated: float  # the share of the power that the pinches radiate together
    through_phase: float  # φ, in radians from −π to π: each pinch delays the passing wave by it
    reflection: complex  # r of each pinch
    free: Floats  # (stretches, 2): the guide less its keep-out zones
    allowed: Floats  # (intervals, 2): the same, or one interval of no length a site
    earliest: Floats  # (pinches): the lowest place of each pinch that leaves room for those before it
    latest: Floats  # (pinches): the highest that leaves room for those after it


def guide_of(scenario: Scenario, index: int = 0) -> Guide:
    """The scenario's guide number `index`."""
    stated = scenario.waveguide[index]
    tables = [user.channel for user in scenario.user if user.channel is not None]
    allowed, spacing = allowed_intervals(stated, tables)
    x, y, z = (np.subtract(stated.end, stated.feed) / stated.length).tolist()
    return Guide(
        feed=stated.feed,
        axis=(x, y, z),
        length=stated.length,
        n_eff=stated.n_eff,
        decay=stated.attenuation_db_per_m * math.log(10) / 20,
        wavelength=scenario.wavelength,
        spacing=spacing,
        auto=stated.pinches == "auto",
        on_sites=stated.sites is not None or bool(tables),
        radiation=("equal", "proportional", "adjustable").index(stated.radiation),
        radiated=stated.radiated,
        through_phase=math.radians(math.remainder(stated.through_phase_deg, 360)),
        reflection=_reflection_of(stated),
        free=free_stretches(stated),
        **_packed(allowed, spacing, MAX_PINCHES if stated.pinches == "auto" else stated.pinches),
    )


def between(guide: Guide, low: float, high: float) -> Guide:
    """The guide with its pinches kept between two places."""
    packed = _packed(clipped(guide.allowed, low, high), guide.spacing, MAX_PINCHES if guide.auto else guide.pinches)
    return guide._replace(free=clipped(guide.free, low, high), **packed)


def _packed(allowed: Floats, spacing: float, most: int) -> dict[str, Any]:
    """The fields of a Guide that follow from packing up to `most` pinches towards either end."""
    earliest = pack(allowed, spacing, most)
    latest = -pack(-allowed[::-1, ::-1], spacing, len(earliest))[::-1]
    latest = latest if len(latest) == len(earliest) else earliest  # they differ only by rounding, on a full guide
    return {"allowed": allowed, "pinches": len(earliest), "earliest": earliest, "latest": latest}


def _reflection_of(stated: Waveguide) -> complex:
    if stated.reflection_db is None:
        return 0j
    delay = stated.through_phase_deg + 90 if stated.reflection_phase_deg is None else stated.reflection_phase_deg
    return cmath.rect(10 ** (stated.reflection_db / 20), -math.radians(delay))


def directly_fed(guide: Guide) -> Guide:
    """The same line without the guide's loss and phase, or any two-ports, for the elements of a conventional array."""
    return guide._replace(n_eff=0.0, decay=0.0, through_phase=0.0, reflection=0j)


def has_two_ports(guide: Any) -> bool:
    """Whether a pinch's weight depends on the pinches before or after it in more than its amplitude."""
    return bool(guide.through_phase != 0 or guide.reflection != 0)


@inline
def keeps_order(guide: Any) -> bool:
    """Whether a pinch's weight follows from its rank, counted from the feed."""
    return bool(guide.radiation == PROPORTIONAL or guide.through_phase != 0 or guide.reflection != 0)


def delays_of(guide: Guide, count: int) -> Complexes:
    """The through phase that each of `count` pinches has before it, as a factor."""
    return np.asarray(np.exp(-1j * guide.through_phase * np.arange(count)))


def amplitudes_of(guide: Guide, count: Any, rank: Any = None) -> Floats:
    """α for `count` pinches, with Σα² = `radiated`. Adjustable pinches are equal until someone chooses otherwise.

    Identical pinches each pass on the share q of the power that reaches them, so that α_n² = (1 − q)·qⁿ⁻¹.
    `rank` is n − 1 for each pinch, if they are not in order. It and `count` may then be arrays or tensors.
    """
    rank = np.arange(count, dtype=float) if rank is None else rank
    if guide.radiation != PROPORTIONAL:
        return cast(Floats, (guide.radiated / count + 0 * rank) ** 0.5)
    passed = (1 - guide.radiated) ** (1 / count)
    return cast(Floats, ((1 - passed) * passed**rank) ** 0.5)


def default_amplitudes(guide: Guide, positions: Floats) -> Floats:
    """α for ascending `positions` (batch, pinches), with 0 for a NaN. One row stands for all if they are alike."""
    if not guide.auto:
        return amplitudes_of(guide, positions.shape[1])[None]
    counts, amplitudes = (~np.isnan(positions)).sum(axis=1), np.zeros(positions.shape)
    for count in np.unique(counts[counts > 0]):
        amplitudes[counts == count, :count] = amplitudes_of(guide, count)
    return amplitudes


@inline
def interval_at(intervals: Floats, x: float) -> int:
    """The last interval that starts at or before x, or −1."""
    low, high = -1, len(intervals)
    while high - low > 1:
        middle = (low + high) // 2
        if intervals[middle, 0] <= x:
            low = middle
        else:
            high = middle
    return low


@inline
def onward(intervals: Floats, x: float, side: float) -> float:
    """The first point of the intervals from x on, towards `side` (±1). Infinite where there is none."""
    index = interval_at(intervals, x)
    if index >= 0 and x <= intervals[index, 1]:
        return x
    if side > 0:
        return float(intervals[index + 1, 0]) if index + 1 < len(intervals) else math.inf
    return float(intervals[index, 1]) if index >= 0 else -math.inf


@leaf
def nearest(intervals: Floats, x: float, low: float, high: float) -> float:
    """The point of the intervals in [low, high] that is nearest to x. There must be one."""
    x = min(max(x, low), high)
    below, above = onward(intervals, x, -1.0), onward(intervals, x, 1.0)
    if below < low - SLACK / 2:
        return above
    return below if above > high + SLACK / 2 or x - below <= above - x else above


@leaf
def make_feasible(guide: Guide, x: Floats) -> None:
    """Move ascending positions to the nearest allowed ones, from the middle pinch outward. Feasible ones stay."""
    middle, gap = (len(x) - 1) // 2, guide.spacing
    x[middle] = nearest(guide.allowed, x[middle], guide.earliest[middle], guide.latest[middle])
    for n in range(middle + 1, len(x)):
        x[n] = nearest(guide.allowed, x[n], x[n - 1] + gap, guide.latest[n])
    for n in range(middle - 1, -1, -1):
        x[n] = nearest(guide.allowed, x[n], guide.earliest[n], x[n + 1] - gap)


def check_feasible(guide: Guide, x: Floats, key: str = "positions") -> None:
    """Raise a ScenarioError unless ascending `x` is a placement that the guide allows."""
    if not (0 < len(x) <= guide.pinches if guide.auto else len(x) == guide.pinches):
        wanted = f"1 to {guide.pinches}" if guide.auto else guide.pinches
        raise ScenarioError(f"got {len(x)} for a guide with {wanted} pinches; make the two agree", key)
    if not np.isfinite(x).all():
        raise ScenarioError("some are NaN or infinite; give metres from the feed", key)
    for intervals, cause in (
        (np.array([[0, guide.length]]), f"is off the guide, 0 to {guide.length:g} m from the feed"),
        (guide.free, "is in a keep_out zone"),
        (guide.allowed, "is not one of the sites"),
    ):
        outside = x[~contains(intervals, x)]
        if len(outside):
            allowed = nearest(guide.allowed, outside[0], guide.allowed[0, 0], guide.allowed[-1, 1])
            raise ScenarioError(f"{outside[0]:.12g} {cause}; the nearest allowed place is {allowed:.12g}", key)
    gaps = np.diff(x)
    if len(gaps) and gaps.min() < guide.spacing - SLACK:
        n = int(gaps.argmin())
        if guide.on_sites and gaps[n] <= 2 * SLACK:
            raise ScenarioError(f"the site {x[n]:.12g} is used twice; a site takes one pinch", key)
        mend = "give them unrounded" if guide.spacing - gaps[n] < _PRINTED_GAP else "move them apart"
        cause = f"{x[n]:.12g} and {x[n + 1]:.12g} are {gaps[n]:.9g} m apart, under min_spacing = {guide.spacing:.9g}"
        raise ScenarioError(f"{cause}; {mend}", key)
