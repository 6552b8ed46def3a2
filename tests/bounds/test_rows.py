"""The row bound with its penalty, and on the mean over draws, against exhaustive search."""

import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.bounds.link import bound as single_link
from pinchwave.bounds.link import rows
from pinchwave.bounds.link.cells import cut, cut_mean, penalised, triangle
from pinchwave.channel.link import Link
from pinchwave.channel.randomness import LARGEST_BLOCK, unit_draws
from pinchwave.channel.response import parts_of
from pinchwave.lattice.window import AmplitudeProfile

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")

BOX = {"min": [9.9, -1, 2], "max": [10.1, 1, 2.2], "loss_db": 6}
UNCERTAIN = {
    "place": {"user": {"location_error": [0.03, 0.01, 0.02]}, "attenuation_db_per_m": 0.5},
    "band": {"top": {"bandwidth": 1e9, "obstacle": [BOX]}},
    "n_eff": {"n_eff_error": 0.003, "user": {"location_error": 0.01}},
    "shadows": {"user": {"location_error": 0.1}, "top": {"obstacle": [BOX], "frequency": 6e9}},
    "all": {"n_eff_error": 0.001, "user": {"location_error": 0.01}, "top": {"bandwidth": 4e8}},
}


def profile_of(scenario):
    link = Link.of(pw.load(scenario))
    return AmplitudeProfile.of(link, link.coherent(8191), margin=0.0)


def rows_db(scenario, profile, cells):
    bound = rows.row_bound(cells, triangle(cells), 1e9)
    return oracle.to_db(scenario, (bound * profile.peak) ** 2 / scenario["waveguide"][0]["pinches"])


@pytest.mark.parametrize("seed", range(12))
def test_any_penalty_and_any_window_give_a_true_bound(seed, monkeypatch):
    scenario, rng = oracle.small_room(seed), np.random.default_rng(seed)
    best, profile = oracle.exhaustive(scenario, np.linspace(0, oracle.length(scenario), 120)), profile_of(scenario)
    assert rows_db(scenario, profile, cut(profile, -np.inf, 20)) >= best
    for level, most in itertools.product([-np.inf, 0.97], [0.002, 0.05]):
        cells = cut(profile, level, 20)
        penalty = most * np.r_[rng.random() * abs(np.sin(np.linspace(0, 3, len(cells.top)) + seed)), 1]
        monkeypatch.setattr(rows, "with_fitted_penalty", lambda cells, *_, p=penalty: penalised(cells, p))
        assert rows_db(scenario, profile, cells) >= best


@pytest.mark.parametrize("radiation", ["equal", "proportional", "adjustable"])
@pytest.mark.parametrize("pinches", [3, "auto"])
def test_rows_hold_for_every_choice_of_sites(radiation, pinches, monkeypatch):
    monkeypatch.setattr(single_link, "MAX_BOX_ANTENNAS", 0)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        sites, antennas = np.sort(rng.uniform(7, 13, 6)), rng.uniform([9, -1, 0], [11, 1, 0], (3, 3))
        scenario = oracle.room(antennas, pinches=pinches, sites=sites.tolist(), radiation=radiation)
        choices = [x for n in (range(1, 7) if pinches == "auto" else [3]) for x in itertools.combinations(sites, n)]
        loaded = pw.load(scenario)
        best = max(pw.evaluate(loaded, list(x)).snr_db for x in choices)
        assert pw.bound(loaded, effort=0.05) >= max(best, pw.place(loaded).snr_db)


@pytest.mark.parametrize("seed", range(6))
def test_groups_stay_above_the_best_sites_and_come_down_to_them(seed):
    rng = np.random.default_rng(seed)
    sites, antennas = np.sort(rng.uniform(5, 15, 14)), rng.uniform([9, -1, 0], [11, 1, 0], (6, 3))
    scenario = oracle.room(antennas, pinches=4, sites=sites.tolist(), min_spacing=0.3 if seed % 2 else 1e-4)
    best, profile = oracle.exhaustive(scenario, sites), profile_of(scenario)
    for level, budget in itertools.product([0.9, -np.inf], [1e5, 1e6, 1e9]):
        cells = cut(profile, level, 1.0)
        bound = oracle.to_db(scenario, (rows.group_bound(cells, triangle(cells), 0.0, budget) * profile.peak) ** 2 / 4)
        assert bound >= best
    assert bound < rows_db(scenario, profile, cells) and bound < best + 0.001


def test_the_penalty_tightens_the_rows(monkeypatch):
    scenario = oracle.room([[9.5, 0, 0], [10, 0, 0], [10.5, 0, 0]], pinches=32, top={"frequency": 5e9})
    profile = profile_of(scenario)
    fitted = rows_db(scenario, profile, cut(profile, 0.5, 24))
    monkeypatch.setattr(rows, "with_fitted_penalty", lambda cells, *_: cells)
    assert pw.place(scenario).snr_db <= fitted < rows_db(scenario, profile, cut(profile, 0.5, 24)) - 0.05


@pytest.mark.parametrize("kind", UNCERTAIN)
def test_the_envelope_keeps_within_its_stated_error_between_knots(kind):
    profile = profile_of(oracle.room(pinches=3, **UNCERTAIN[kind]))
    cells, mean = cut_mean(profile, profile.paths, 0.95, 15, 1e9)
    nodes = np.random.default_rng(0).choice(np.flatnonzero(cells.bulge), 40)
    knot, share = mean.interval[nodes], mean.share[nodes]

    def envelope(at):
        parts = parts_of(profile.paths, cells.table.x[at])
        return (parts[::2] + 1j * parts[1::2]).reshape(8191, -1, len(at)) / mean.carrier[at].T

    first, last = envelope(mean.knots[knot]), envelope(mean.knots[knot + 1])
    assert (
        np.linalg.norm(envelope(nodes) - (1 - share) * first - share * last, axis=(0, 1)) <= mean.stray[nodes]
    ).all()
    assert abs(np.einsum("dmi,dmj->ijm", first.conj(), first) - mean.gram[knot][:, knot]).max() < 1e-4


@pytest.mark.parametrize("radiation", ["equal", "proportional", "adjustable"])
@pytest.mark.parametrize("error", [{"user": {"location_error": 0.2}}, {"n_eff_error": 0.01}, {"position_error": 7e-4}])
def test_under_large_errors_the_bound_is_just_above_the_best_sites(radiation, error):
    sites = [9.0, 9.52, 9.9, 10.01, 10.3, 11.1]
    scenario = pw.load(oracle.room(pinches=3, sites=sites, radiation=radiation, top={"obstacle": [BOX]}, **error))
    best = max(pw.evaluate(scenario, list(x)).snr_db for x in itertools.combinations(sites, 3))
    assert max(best, pw.place(scenario).snr_db) <= pw.bound(scenario, effort=0.2) < best + 2


@pytest.mark.parametrize("keys", [{}, {"n_eff_error": 0.005}])
def test_more_effort_tightens_the_bound_and_never_loosens_it(keys):
    scenario = oracle.room([[9.5, 0, 0], [10, 0, 0], [10.5, 0, 0]], pinches=8, top={"frequency": 5e9}, **keys)
    bounds = [pw.bound(scenario, effort=effort) for effort in (0.001, 0.02, 0.04, 0.1, 0.2)]
    assert bounds == sorted(bounds, reverse=True) and pw.place(scenario).snr_db <= bounds[-1] < bounds[0] - 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_mean_of_every_placement_in_a_small_room_is_covered(seed):
    scenario = oracle.small_room(3 * seed + 1, pinches=3, min_spacing=1.3 * oracle.WAVELENGTH, n_eff=1.4)
    scenario |= {"obstacle": [], "bandwidth": 6e9}
    grid, gram = np.linspace(0, oracle.length(scenario), 100), 0
    offsets = np.sort(unit_draws(LARGEST_BLOCK)[:, 3])[
        16::33
    ]  # evenly spaced, so that their mean is the same to 1e-3 dB
    for offset in offsets:
        a = oracle.response(scenario, grid, frequency=28e9 + offset * 6e9)
        gram = gram + (a.conj().T @ a).real / len(offsets)
    picks = np.array(list(itertools.combinations(range(100), 3)))
    picks = picks[(np.diff(grid[picks]) >= oracle.spacing(scenario)).all(axis=1)]
    best = oracle.to_db(scenario, gram[picks[:, :, None], picks[:, None]].sum(axis=(1, 2)).max() / 3)
    assert best <= pw.bound(scenario, effort=0.2) < pw.bound(scenario, effort=1e-6) - 0.1


def test_the_gap_under_a_location_error_is_well_below_the_triangles():
    scenario = oracle.room(user={"location_error": 0.02})
    best = pw.place(scenario).snr_db
    assert 0 < pw.bound(scenario) - best < 0.6 * (pw.bound(scenario, effort=1e-6) - best)
