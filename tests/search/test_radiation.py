"""Proportional and adjustable radiation on one link, against exhaustive search in plain NumPy."""

import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.bounds.link.bound import best_gain_bound
from pinchwave.channel.guide import amplitudes_of
from pinchwave.channel.link import Link, fragility, mean_gain
from pinchwave.channel.randomness import LARGEST_BLOCK
from pinchwave.lattice.window import AmplitudeProfile
from pinchwave.methods.element_wise import _for_link, sweep_in_order
from pinchwave.search.link import routes

MODELS = ["proportional", "adjustable"]


def link_of(room):
    return Link.of(pw.Scenario(**room))


def best_gains(room, a):
    """The gain of each placement in `a` (placements, antennas, pinches).

    The best adjustable α is an eigenvector of Re(aᴴa) on the pinches that it uses, so every subset is tried.
    """
    guide, count = room["waveguide"][0], a.shape[2]
    share = guide["radiated"]
    if guide["radiation"] != "adjustable":
        q = (1 - share) ** (1 / count)
        powers = (1 - q) * q ** np.arange(count) if guide["radiation"] == "proportional" else [share / count] * count
        return (abs(a @ np.sqrt(powers)) ** 2).sum(axis=1)
    best = np.zeros(len(a))
    for size in range(1, count + 1):
        for used in itertools.combinations(range(count), size):
            values, vectors = np.linalg.eigh((a[:, :, used].conj().swapaxes(1, 2) @ a[:, :, used]).real)
            one_sign = (vectors[:, :, -1] >= 0).all(axis=1) | (vectors[:, :, -1] <= 0).all(axis=1)
            best = np.maximum(best, values[:, -1] * one_sign)
    return share * best


def exhaustive(room, x, counts):
    a, best = oracle.response(room, x), 0.0
    for count in counts:
        picks = np.array(list(itertools.combinations(range(len(x)), count)))
        picks = picks[(np.diff(x[picks]) >= oracle.spacing(room) - 1e-12).all(axis=1)]
        best = max(best, best_gains(room, a[:, picks].swapaxes(0, 1)).max(initial=0))
    return best


def gain_of(link, positions):
    antennas = link.antennas[None]
    free = link.guide.radiation == 2
    amplitudes = routes.best_amplitudes(link, antennas, positions) if free else None
    x = positions[0][~np.isnan(positions[0])]
    alpha = amplitudes[0, : len(x)] if free else amplitudes_of(link.guide, len(x))
    return mean_gain(link, x, alpha, LARGEST_BLOCK)


def searched(room):
    link = link_of(room)
    x = routes.optimal(link, link.antennas[None])
    assert (np.diff(x) >= oracle.spacing(room) - 1e-9).all()
    assert link.guide.auto or x.shape[1] == link.guide.pinches
    return link, x, gain_of(link, x)


def small_room(seed, radiation, **changes):
    rng = np.random.default_rng(seed)
    antennas = rng.uniform([-0.2, -0.4, 0], [0.5, 0.4, 0], (1 + seed % 3, 3))
    guide = {"radiated": rng.choice([0.5, 0.9, 0.99, 1.0]), "attenuation_db_per_m": rng.choice([0, 8])}
    return oracle.room(antennas, height=0.5, radiation=radiation, **(guide | changes))


@pytest.mark.parametrize("radiation", [*MODELS, "equal"])
@pytest.mark.parametrize("seed", range(12))
def test_on_sites_the_search_and_the_bound_meet_exhaustive_search(radiation, seed):
    auto, sites = seed % 2, np.sort(np.random.default_rng(seed).uniform(0, 0.3, 9 if seed % 2 else 14))
    room = small_room(
        seed, radiation, length=0.3, sites=sites.tolist(), pinches="auto" if auto else 4, min_spacing=0.02
    )
    link, _, gain = searched(room)
    best = exhaustive(room, sites, range(1, 10) if auto else [4])
    assert routes.is_exact(link) == (link.size == 1)
    assert gain == pytest.approx(best, rel=1e-9 if link.size == 1 else 1e-4)
    assert best <= best_gain_bound(link, 0.05) <= best * 10**0.03
    assert best <= best_gain_bound(link, 0.0)


@pytest.mark.parametrize("radiation", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_sliding_pinches_beat_a_fine_grid_and_stay_under_the_bound(radiation, seed):
    spacing = [0.005, 0.0, 0.012, 1e-5, 0.005, 0.002][seed]
    room = small_room(seed, radiation, length=0.03, pinches=2, min_spacing=spacing, keep_out=[[0.011, 0.014]])
    link, x, gain = searched(room)
    grid = np.linspace(0, 0.03, 241)
    assert oracle.allowed(room, x[0]).all()
    assert gain >= exhaustive(room, grid[oracle.allowed(room, grid)], [2]) * 10**-0.001
    assert gain <= best_gain_bound(link, 0.05) <= gain * 10**0.02


@pytest.mark.parametrize("seed", range(20))
def test_the_best_amplitudes_match_every_subset_of_pinches(seed):
    room = small_room(seed, "adjustable", length=1, pinches=7)
    x = np.sort(np.random.default_rng(seed).uniform(0, 1, (1, 7)))
    assert gain_of(link_of(room), x) == pytest.approx(best_gains(room, oracle.response(room, x[0])[None])[0], rel=1e-7)


@pytest.mark.parametrize("radiation", MODELS)
@pytest.mark.parametrize("extra", [{"top": {"bandwidth": 4e8}}, {"user": {"location_error": 0.01}}])
def test_under_error_or_bandwidth_the_search_beats_the_ideal_design(radiation, extra):
    keys = {"pinches": 6, "radiation": radiation, "radiated": 0.9}
    link, _, gain = searched(oracle.room(**keys, **extra))
    assert gain_of(link, searched(oracle.room(**keys))[1]) < gain <= best_gain_bound(link)


@pytest.mark.parametrize("radiation", MODELS)
def test_a_blocked_user_gets_a_placement_and_no_gain(radiation):
    wall = {"obstacle": [{"min": [-1, -1, 1], "max": [21, 1, 2]}]}
    link, _, gain = searched(oracle.room(pinches=3, radiation=radiation, top=wall))
    assert gain == best_gain_bound(link) == 0


@pytest.mark.parametrize("radiation", MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_after_the_sweeps_neither_of_two_pinches_gains_by_moving(radiation, seed):
    room, x = small_room(seed, radiation, length=1, pinches=2), np.linspace(0, 1, 51)
    link = link_of(room)
    swept = sweep_in_order(link.guide, AmplitudeProfile.of(link, link.nominal).table(x), np.array([30, 45]))
    first, second = np.searchsorted(x, swept)
    moves = [(i, second) for i in range(second)] + [(first, i) for i in range(first + 1, len(x))]
    gains = best_gains(room, oracle.response(room, x)[:, np.array(moves)].swapaxes(0, 1))
    assert gains[first] == pytest.approx(gains.max(), rel=1e-5)


def test_element_wise_gains_from_knowing_that_pinches_are_proportional():
    ratios, models = [], ("proportional", "equal")
    for seed in range(8):
        rooms = (small_room(seed, model, length=1, pinches=5, sites={"step": 0.02}) for model in models)
        link, equal = map(link_of, rooms)
        aware, unaware = (gain_of(link, _for_link(known, link.antennas[None])) for known in (link, equal))
        ratios.append(aware / unaware)
    assert min(ratios) > 1 - 1e-9
    assert max(ratios) > 1.001


def test_silent_pinches_add_no_fragility():
    link, x = link_of(oracle.room(pinches=3, radiation="adjustable")), np.array([9.0, 10.0, 12.0])
    assert fragility(link, x, np.array([0.5, 0.5, 0.0])) == pytest.approx(fragility(link, x[:2]), rel=0.01)
