"""From placements to a Result with a leading axis of drops."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pinchwave._interrupts import interruptible
from pinchwave._types import Complexes, Floats
from pinchwave.channel.budget import decibels, shannon, snr_db_at
from pinchwave.channel.network import Network
from pinchwave.channel.randomness import Block
from pinchwave.methods.arrays import fixed_problem, score_array
from pinchwave.methods.catalogue import ARRAYS, Method, is_array, name_of
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import Samples
from pinchwave.objectives.single_link import score
from pinchwave.search.outcomes import quantiles_of, serve_placement, settled
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .result import Batch, Result

_ALLOCATION_NAMES = {"rates": "user_rates", "shares": "time_shares"}  # where a Result's differ
_BY_PINCH = "positions", "waveguide", "amplitudes", "slot"  # the fields with an entry for each pinch
_BY_NAME = "variables", "constraints"  # the fields that are dicts of arrays


@interruptible()
def assess(
    levels: Sequence[Problem],
    antennas: Floats,
    placements: Placements,
    method: Method | None,
    chances: Floats | None = None,
) -> list[Batch]:
    """The result of the placements for each of `levels`, which differ in power and noise alone.

    The `method` is None for a placement that was given.
    If anything is random, `chances` (batch, any) asks for those quantiles of each drop's value, as `Result._samples`.
    """
    name, array = "given" if method is None else name_of(method), method is not None and is_array(method)
    shown = _pinch_fields(levels[0], placements, name if array else None)
    beamformed = array and name == "fixed-array" and levels[0].is_one_link
    if array and not beamformed:
        levels = [ARRAYS[name](level, placements.positions[0]) for level in levels]
        placements = Placements(np.tile(levels[0].network.layout.offsets, (len(antennas), 1)))
    if levels[0].is_one_link:
        figures = _link_figures(levels, antennas, placements, beamformed, chances)
    else:
        figures = [_network_figures(level, antennas, placements, chances) for level in levels]
    return [Batch(method=name, exact=placements.exact, **shown, **one) for one in figures]


def _pinch_fields(problem: Problem, placements: Placements, array: str | None) -> dict[str, Any]:
    """The fields of a Result that have an entry for each pinch, with the unused pinches at the end of each row."""
    layout, (positions, _, amplitudes, _), slots = problem.network.layout, placements, problem.slots
    if array:
        guides = layout.owners if array == "central-array" else np.repeat(layout.owners, layout.counts)
        return {"positions": positions, "waveguide": np.tile(guides, (len(positions), 1))}
    if amplitudes is None:
        amplitudes = layout.amplitudes(positions.reshape(len(positions) * slots, -1))
        amplitudes = amplitudes.reshape(len(positions), -1) if layout.auto else np.hstack([amplitudes] * slots)
    owners = [layout.owners.repeat(layout.counts)] * slots
    columns: dict[str, Any] = {
        "waveguide": np.concatenate(owners)[None, : positions.shape[1]],
        "amplitudes": amplitudes,
    }
    if problem.scenario.placement == "per_slot":
        columns["slot"] = np.arange(slots).repeat(positions.shape[1] // slots)[None]
    columns = {key: column.repeat(len(positions) // len(column), axis=0) for key, column in columns.items()}
    columns, ports = columns | {"positions": positions}, _s_parameters(problem, positions, columns["amplitudes"])
    if not layout.auto:
        return ports | columns
    unused = np.isnan(positions)
    order = np.argsort(unused, axis=1, kind="stable")[:, : (~unused).sum(axis=1).max()]
    columns = {key: np.take_along_axis(column, order, axis=1) for key, column in columns.items()}
    for key in columns.keys() & {"waveguide", "slot"}:
        columns[key][np.isnan(columns["positions"])] = 0
    return ports | columns


def _s_parameters(problem: Problem, positions: Floats, amplitudes: Floats) -> dict[str, Any]:
    if not problem.network.layout.has_two_ports:
        return {}
    rows = len(positions) * problem.slots, -1
    ports = problem.network.s_parameters(positions.reshape(rows), amplitudes.reshape(rows))
    return dict(zip(("s11_db", "s21_db"), decibels(abs(ports.reshape(2, len(positions), -1)) ** 2), strict=True))


def _link_figures(
    levels: Sequence[Problem], antennas: Floats, placements: Placements, array: bool, chances: Floats | None
) -> list[dict[str, Any]]:
    """One link's fields at each level, in closed form for the whole batch. `array` marks `fixed-array`."""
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


def _nominal(objective: BuiltIn, gain: Floats, combiner: Complexes) -> dict[str, Any]:
    """The fields of one link that depend on power and noise."""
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


def _network_figures(
    level: Problem, antennas: Floats, placements: Placements, chances: Floats | None
) -> dict[str, Any]:
    rows, outcomes = [], []
    for b, (points, x) in enumerate(zip(antennas, placements.positions, strict=True)):
        shares = None if placements.amplitudes is None else placements.amplitudes[b]
        free = None if placements.free is None else placements.free[b]
        outcome, channels, weights, samples = serve_placement(level.at(points), x, shares, free=free)
        row = {name: getattr(outcome, name) for name in ("value", "rate", "power_dbm", "feasible", "outage")}
        row |= {_ALLOCATION_NAMES.get(name, name): value for name, value in outcome.allocation._asdict().items()}
        row["_samples"] = None if samples is None or chances is None else quantiles_of(samples.values, chances[b])
        rows.append(row | {"user_channels": channels, "feed_weights": weights})
        outcomes.append(outcome)
    figures = {name: np.array([row[name] for row in rows]) for name, first in rows[0].items() if first is not None}
    return figures | _gathered(outcomes, np.stack) | {"snr_db": snr_db_at(figures["rate"])}


def _gathered(parts: Sequence[Any], join: Callable[[list[Any]], Any]) -> dict[str, Any]:
    """The variables and constraints of several outcomes or batches, with each name's arrays joined."""
    return {
        key: {name: join([getattr(part, key)[name] for part in parts]) for name in getattr(parts[0], key)}
        for key in _BY_NAME
    }


def joined(batches: Sequence[Batch]) -> Batch:
    """Batches of results as one."""
    if len(batches) == 1:
        return batches[0]
    whole: dict[str, Any] = {}
    for name in _array_fields(batches[0]):
        parts = [getattr(batch, name) for batch in batches]
        if name in _BY_PINCH:
            width, filler = max(part.shape[1] for part in parts), np.nan if name == "positions" else 0
            parts = [_widened(part, width, filler) for part in parts]
        whole[name] = np.concatenate(parts)
    return replace(batches[0], **whole, **_gathered(batches, np.concatenate))


def _widened(rows: Floats, width: int, filler: float) -> Floats:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=filler) if rows.shape[1] < width else rows


def first_of(batch: Batch, problem: Problem) -> Result:
    """The first of a batch, with each user's matrices cut to its number of antennas."""
    sizes = problem.network.sizes
    row = {name: getattr(batch, name)[0] for name in _array_fields(batch)}
    row = {name: value.item() if value.ndim == 0 else value for name, value in row.items()}
    row["user_channels"] = tuple(h[:size] for h, size in zip(row["user_channels"], sizes, strict=True))
    if problem.scenario.direction == "uplink":
        row["precoders"] = [precoder[:size] for precoder, size in zip(row["precoders"], sizes, strict=True)]
    row["precoders"] = tuple(map(_with_at_most, row["precoders"], sizes))
    return replace(batch, **row, **_gathered([batch], lambda arrays: arrays[0][0]))


def _array_fields(batch: Batch) -> list[str]:
    return [field.name for field in fields(batch) if isinstance(getattr(batch, field.name), np.ndarray)]


def _with_at_most(precoder: Complexes, streams: int) -> Complexes:
    """The same covariance in at most `streams` columns, which is at least its rank."""
    if precoder[:, streams:].any():
        left, values, _ = np.linalg.svd(precoder, full_matrices=False)
        precoder = left * values
    return precoder[:, :streams]
