"""The examples of own objectives and of a training set, against the physics written again in plain NumPy."""

import itertools
import runpy

import numpy as np
import pytest
from conftest import ROOT

LIGHT = 299_792_458


def example(name):
    return runpy.run_path(str(ROOT / f"examples/{name}.py"))


def paths(x, place, frequency=28e9, y=0, loss=0):
    """From pinches at x, 3 m high, to a place."""
    x, wavelength = np.asarray(x, float), LIGHT / frequency
    r = np.sqrt((x - place[0]) ** 2 + (y - place[1]) ** 2 + 9)
    return wavelength / (4 * np.pi * r) * 10 ** (-loss * x / 20) * np.exp(-2j * np.pi * (r + 1.4 * x) / wavelength)


def gain(x, place, **keys):
    return abs(paths(x, place, **keys).sum(-1)) ** 2 / np.shape(x)[-1]


def test_secrecy_comes_near_the_rate_with_no_eavesdropper():
    names = example("secrecy")
    x = names["result"].positions
    user, eavesdropper = (np.log2(1 + 1e10 * gain(x, place)) for place in ([5, 2], [5.3, 1]))
    ceiling = np.log2(1 + 1e10 * 4 * gain([5], [5, 2]))  # all four in phase at the nearest point
    assert names["result"].value == pytest.approx(user - eavesdropper, abs=1e-6)
    assert names["baseline"].value + 1 < ceiling - 0.2 < user - eavesdropper < ceiling


def test_wireless_power_beats_random_placements():
    names = example("wireless_power")

    def harvested(x):
        received = [10**6.6 * gain(x, place, frequency=2.4e9, loss=0.08) for place in ([2, 1], [5, -2], [8, 0.5])]
        return sum(0.5 * np.minimum(np.maximum(power - 10, 0), 140) for power in received)

    tries = np.sort(np.random.default_rng(1).uniform(0, 10, (5000, 6)))
    tries = tries[np.diff(tries).min(1) > LIGHT / 2.4e9 / 2]
    assert names["result"].value == pytest.approx(harvested(names["result"].positions))
    assert names["baseline"].value < harvested(tries).max() <= names["result"].value < 3 * 70


def test_sensing_keeps_the_floor_and_pays_for_it():
    names = example("sensing")
    x = names["result"].positions
    assert 9 - 1e-6 < np.log2(1 + 1e10 * gain(x, [3, 1])) < 9.1
    assert names["result"].value == pytest.approx(1e10 * gain(x, [7, -2]))
    assert 2 * names["baseline"].value < names["result"].value < 1e10 * 4 * gain([7], [7, -2])


def test_least_squares_reaches_the_positioning_bound():
    names = example("positioning")
    x, y, tag = names["result"].positions, np.array([-4, 0, 4]), np.array([3.0, 1.0])

    def ranges(place):
        return np.sqrt((x - place[0]) ** 2 + (y - place[1]) ** 2 + 9)

    deviations = LIGHT / (2 * np.pi * 100e6 * np.sqrt(2e10) * abs(paths(x, tag, y=y)))
    jacobian = np.transpose([(ranges(tag + step) - ranges(tag - step)) / 2e-5 for step in 1e-5 * np.eye(2)])
    errors = np.linalg.lstsq(jacobian / deviations[:, None], np.random.default_rng(1).normal(size=(3, 20_000)))[0]
    assert -names["result"].value == pytest.approx(np.sqrt((errors**2).sum(0).mean()), rel=0.02)
    assert names["result"].value > names["baseline"].value


def test_a_simulated_computation_over_the_air_has_the_stated_error():
    names = example("over_the_air")
    h = np.array([paths(names["result"].positions, place).sum() / 2 for place in ([1, 2], [4, -3], [6, 1], [9, -1])])
    draws = np.random.default_rng(1).normal(size=(20_000, 5, 2)) @ [1, 1j] / np.sqrt(2)
    readings, noise, level = draws[:, :4], draws[:, 4] / np.sqrt(1e9), abs(h).min()
    estimates = ((readings * level / h) @ h + noise) / (4 * level)
    error_db = 10 * np.log10(np.mean(abs(estimates - readings.mean(1)) ** 2))
    assert -names["result"].value == pytest.approx(error_db, abs=0.1)
    assert names["result"].value > names["baseline"].value + 3


def test_the_surface_puts_all_its_paths_in_phase_with_the_direct_one():
    names = example("reflecting_surface")
    h, wavelength = names["result"].user_channels, LIGHT / 28e9
    distances = np.hypot((np.arange(16) - 7.5) * wavelength / 2, np.hypot(0.5, 1))
    amplitude = abs(h[0][0, 0]) + abs(h[1][:, 0]) @ (wavelength / (4 * distances))
    assert names["result"].value == pytest.approx(np.log2(1 + 1e11 * amplitude**2), abs=1e-3)
    assert names["result"].value > names["baseline"].value + 2


def test_rate_splitting_gives_each_user_the_stated_rate():
    names = example("rate_splitting")
    result, rates = names["result"], []
    beams, shares = result.variables["beams"], result.variables["shares"]
    for user, place in enumerate(([2, -3], [5, 1], [8, 3])):
        *private, common = 1e10 * abs(paths(result.positions, place, y=np.array([-2, 2])) @ beams) ** 2
        rates.append(
            np.log2(1 + np.array([private[user] / (sum(private) - private[user] + 1), common / (sum(private) + 1)]))
        )
    own, common = np.transpose(rates)
    assert np.linalg.norm(beams) < 1 + 1e-9 and shares.sum() == pytest.approx(1)
    assert names["baseline"].value < result.value == pytest.approx(min(own + shares * common.min()))


def test_the_centre_feed_comes_near_two_separate_links():
    names = example("centre_fed")
    x, left = names["result"].positions, names["result"].variables["left"]
    snrs = [
        5e9
        * abs(
            left**0.5 * paths(x[:2], (15 - u, v), loss=0.5).sum()
            + (1 - left) ** 0.5 * paths(x[2:], (u - 15, v), loss=0.5).sum()
        )
        ** 2
        for u, v in ([9, 1], [26, -2])
    ]
    grid = np.linspace(0, 15, 1501)[:, None]
    alone = [2e10 * gain(grid, place, loss=0.5).max() for place in ([6, 1], [11, -2])]
    assert names["result"].value == pytest.approx(np.log2(1 + min(snrs)))
    assert names["result"].value > max(np.log2(1 + 1 / sum(np.reciprocal(alone))) - 0.1, names["baseline"].value + 1)


def test_the_training_labels_are_the_best_subsets_for_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example("training_set")
    with np.load("training_set.npz") as data:
        users, sites, channels, active, rate = (data[key] for key in ("users", "sites", "channels", "active", "rate"))
    np.testing.assert_allclose(channels, [paths(sites, user) for user in users], rtol=1e-6)
    subsets = np.array(list(itertools.product([0, 1], repeat=12))[1:])
    gains = abs(channels @ subsets.T) ** 2 / subsets.sum(1)
    np.testing.assert_array_equal(active, subsets[gains.argmax(1)])
    np.testing.assert_allclose(rate, np.log2(1 + 1e10 * gains.max(1)))
