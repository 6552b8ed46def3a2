"""`place`, `place_many` and `evaluate`."""

import os
import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._types import Floats
from pinchwave.channel.geometry import first_too_close
from pinchwave.channel.link import Link
from pinchwave.channel.track import track_of
from pinchwave.link.budget import decibels, rate_at, transmit_snr, watts
from pinchwave.link.result import Result
from pinchwave.link.single import Scores
from pinchwave.scenario import Scenario, ScenarioError, ScenarioWarning
from pinchwave.scenario.checks import clearance
from pinchwave.scenario.constants import MAX_ANTENNAS, MAX_COORDINATE

from .batch import assess, design, split
from .bounds.link import best_gain_bound
from .methods import Method, check_options, name_of
from .rows import padded


def place(scenario: Scenario, method: Method = "optimal", **options: Any) -> Result:
    """Place the pinches with a method's name, or with a function from a scenario to positions."""
    scenario = as_scenario(scenario)
    check_options(method, options)
    link = Link.of(scenario)
    positions = design(scenario, link, link.antennas[None], method, options)
    scores = assess(link, link.antennas[None], positions, method, [transmit_snr(scenario)])
    return _warned(_first(_results(scenario, name_of(method), positions, scores)))


def evaluate(scenario: Scenario, positions: ArrayLike) -> Result:
    """Score anyone's placement, in metres from the feed and guide by guide. An infeasible one is refused."""
    scenario = as_scenario(scenario)
    placed = split([track_of(scenario, index) for index in range(len(scenario.waveguide))], positions)
    return replace(place(scenario, lambda _: np.concatenate(placed)), method="given")


def place_many(
    scenario: Scenario, antennas: ArrayLike, method: Method = "optimal", threads: int | None = None, **options: Any
) -> Result:
    """Place for each of `antennas` (batch, antennas, 3) in place of the user's own, on all cores unless told.

    Each row is what `place` gives, whatever the threads. With `pinches = "auto"`, short rows end in NaN.
    """
    scenario = as_scenario(scenario)
    check_options(method, options)
    points, workers = checked_antennas(scenario, antennas), thread_count(threads, method)
    link = Link.of(scenario)

    def work(chunk: Floats) -> tuple[Floats, Scores]:
        positions = design(scenario, link, chunk, method, options)
        return positions, assess(link, chunk, positions, method, [transmit_snr(scenario)])

    if workers == 1:
        positions, scores = work(points)
    else:
        with ThreadPoolExecutor(workers) as pool:
            placed, parts = zip(*pool.map(work, np.array_split(points, min(8 * workers, len(points)))), strict=True)
        alike = len({part.shape[1] for part in placed}) == 1
        positions = np.concatenate(placed) if alike else padded([row for part in placed for row in part])
        channel, gain, rate = zip(*parts, strict=True)
        scores = Scores(np.concatenate(channel), np.concatenate(gain), np.concatenate(rate, axis=1))
    return _warned(_results(scenario, name_of(method), positions, scores))


def bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """An SNR in dB that no feasible placement exceeds. More `effort` takes longer in proportion and may tighten it."""
    scenario = as_scenario(scenario)
    if not 0 < effort <= 100:
        raise ScenarioError(f"{effort!r} is out of range; give a number above 0 and at most 100", "effort")
    link = Link.of(scenario)
    return float(decibels(transmit_snr(scenario) * best_gain_bound(link, effort)))


def rate_bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """The same bound as a `rate` in bit/s/Hz: for several users, a bound on the objective."""
    return float(rate_at(bound(scenario, effort=effort)))


def as_scenario(scenario: Scenario | Mapping[str, Any]) -> Scenario:
    """A Scenario, also from a dict of its keys."""
    if isinstance(scenario, Mapping):
        return Scenario(**scenario)
    if not isinstance(scenario, Scenario):
        raise ScenarioError(f"{scenario!r:.60} is not a scenario; read a file with pinchwave.load first")
    return scenario


def thread_count(threads: int | None, *methods: Method) -> int:
    """How many threads to use. Users' own functions may not be thread-safe, so they get one unless told."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return 1 if any(map(callable, methods)) else cores
    if threads not in range(1, 4097):
        raise ScenarioError(f"{threads!r} is out of range; give 1 to 4096, or leave it out for all cores", "threads")
    return int(threads)


def checked_antennas(scenario: Scenario, antennas: ArrayLike, key: str = "antennas") -> Floats:
    """A batch of the user's antennas (batch, antennas, 3), checked as a scenario's own are."""
    if any(user.channel is not None for user in scenario.user):
        raise ScenarioError("a channel table holds for one place of the user only; remove the table or use place", key)
    try:
        points = np.require(
            np.asarray(antennas).astype(float, casting="same_kind", copy=False), requirements=["C", "W"]
        )
    except (TypeError, ValueError):
        raise ScenarioError("is not a regular array of real numbers; give (batch, antennas, 3)", key) from None
    if points.ndim != 3 or points.shape[2] != 3 or not points.size or points.shape[1] > MAX_ANTENNAS:
        raise ScenarioError(f"has shape {points.shape}; give (batch, 1 to {MAX_ANTENNAS} antennas, 3)", key)
    if not -MAX_COORDINATE <= points.min() <= points.max() <= MAX_COORDINATE:
        raise ScenarioError(f"holds NaN or a coordinate past the limit of {MAX_COORDINATE:g} m; mend it", key)
    for index in range(len(scenario.waveguide)):
        row = first_too_close(track_of(scenario, index), points.reshape(-1, 3), clearance(scenario))
        if row >= 0:
            point = points.reshape(-1, 3)[row].tolist()
            raise ScenarioError(f"the antenna at {point} is on waveguide[{index}]; keep users off the guide", key)
    return points


def _results(scenario: Scenario, name: str, positions: Floats, scores: Scores) -> Result:
    h, batch = scores.channel, len(positions)
    auto = scenario.waveguide[0].pinches == "auto"
    counts = (~np.isnan(positions)).sum(axis=1, keepdims=True) if auto else positions.shape[1]
    norms = np.sqrt(np.einsum("bm,bm->b", h.view(float), h.view(float)))[:, None]
    return Result(
        method=name,
        positions=positions,
        waveguide=np.zeros(positions.shape, np.int64),
        snr_db=decibels(transmit_snr(scenario) * scores.gain),
        rate=scores.rate[0],
        user_rates=scores.rate.T.copy(),
        time_shares=np.ones((batch, 1)),
        precoders=np.full((batch, 1, 1, 1), np.sqrt(watts(scenario.power_dbm)), complex),
        user_channels=(h * (1 / np.sqrt(counts)))[:, None, :, None],
        channel=h,
        combiner=h * (1 / np.where(norms > 0, norms, 1)),
    )


def _first(batch: Result) -> Result:
    row = {field.name: getattr(batch, field.name)[0] for field in fields(batch) if field.name != "method"}
    row |= {name: float(row[name]) for name in ("snr_db", "rate")}
    row |= {name: tuple(row[name]) for name in ("precoders", "user_channels")}
    return replace(batch, **row)


def _warned(result: Result) -> Result:
    if np.isneginf(result.snr_db).any():
        cause = f"the user is fully blocked from the pinches of {result.method}, so the rate is 0"
        warnings.warn(f"{cause}; check the obstacles and the guide's loss", ScenarioWarning, stacklevel=3)
    return result
