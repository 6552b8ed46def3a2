"""One link under errors in n_eff and in the pinches' places, against formulas in plain NumPy."""

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel.link import Link, fragility

K = 2 * np.pi * 28e9 / 299_792_458
PAIR = np.array([[9.7, 0, 0], [10.3, 0, 0]])


def mean_snr_db(x, n_eff_error=0.0, position_error=0.0, alpha=None):
    """The closed form for the rooms of `oracle.room`, for positions (..., pinches)."""
    x = np.asarray(x)[..., None, :]
    r = np.hypot(x - PAIR[:, :1], 4)
    a = np.exp(-1j * K * (r + 1.4 * x)) / (2 * K * r) * (x.shape[-1] ** -0.5 if alpha is None else alpha)
    mean = a * np.exp(-((K * (1.4 + (x - PAIR[:, :1]) / r) * position_error) ** 2) / 2)
    pairs = np.exp(-((K * n_eff_error * (x[..., None] - x[..., None, :])) ** 2) / 2)
    coherent = (mean[..., None] * mean[..., None, :].conj() * pairs).real.sum(axis=(-1, -2, -3))
    return 120 + 10 * np.log10(coherent + (abs(a) ** 2 - abs(mean) ** 2).sum(axis=(-1, -2)))


@pytest.mark.parametrize("key", ["n_eff_error", "position_error", "location_error", "bandwidth"])
@pytest.mark.parametrize("radiation", ["equal", "proportional"])
def test_each_fragility_costs_one_db_of_the_reported_mean(key, radiation):
    room = oracle.room(pinches=8, radiation=radiation)
    ideal = pw.place(room)
    limit = fragility(Link.of(pw.Scenario(**room)), ideal.positions)[key]
    {"location_error": room["user"][0], "bandwidth": room}.get(key, room["waveguide"][0])[key] = limit
    assert ideal.snr_db - pw.evaluate(room, ideal.positions).snr_db == pytest.approx(1, abs=0.04)


def test_one_pinch_is_not_hurt_by_tolerances():
    limits = fragility(Link.of(pw.Scenario(**oracle.room(pinches=1))), np.array([10.0]))
    assert limits["n_eff_error"] == limits["position_error"] == np.inf


@pytest.mark.parametrize("radiation", ["equal", "proportional", "adjustable"])
@pytest.mark.parametrize(("n_eff_error", "position_error"), [(0.01, 0), (0, 1e-3), (0.003, 2e-3), (0, 0.01)])
def test_two_pinches_match_a_scan_of_all_pairs(n_eff_error, position_error, radiation):
    room = oracle.room(pinches=2, radiation=radiation, n_eff_error=n_eff_error, position_error=position_error)
    result = pw.place(room)
    first, gap = np.meshgrid(np.arange(5, 11, 0.1), np.arange(np.pi / K, 0.3, 2e-4))
    alpha = result.amplitudes if radiation == "proportional" else None
    best = mean_snr_db(np.stack([first, first + gap], axis=-1), n_eff_error, position_error, alpha).max()
    reached = mean_snr_db(result.positions, n_eff_error, position_error, result.amplitudes)
    assert reached > best - 0.02
    assert result.snr_db == pytest.approx(reached, abs=0.05)
    assert pw.bound(room) >= result.snr_db


@pytest.mark.parametrize("method", ["optimal", "element-wise"])
def test_a_position_error_moves_the_pinches_before_the_user(method):
    result = pw.place(oracle.room(pinches=8, position_error=1.5e-3), method)
    assert result.positions.max() < 9
    assert result.snr_db > mean_snr_db(pw.place(oracle.room(pinches=8)).positions, 0, 1.5e-3) + 1


def test_auto_takes_the_best_subset_of_sites():
    sites = np.array([7.9, 8.31, 8.77, 9.2, 9.63, 10.02, 10.5, 11.4])
    subsets = [sites[(mask >> np.arange(8)) % 2 == 1] for mask in range(1, 256)]
    for error in 5e-4, 1.5e-3, 0.01:
        result = pw.place(oracle.room(pinches="auto", sites=sites.tolist(), position_error=error))
        assert mean_snr_db(result.positions, 0, error) > max(mean_snr_db(x, 0, error) for x in subsets) - 0.05


@pytest.mark.parametrize("radiation", ["equal", "adjustable"])
def test_a_channel_table_is_designed_for_the_error_in_n_eff(radiation):
    sites = np.arange(9, 11, 0.013)
    r = np.hypot(sites[:, None] - PAIR[:, 0], 4)
    room = oracle.room(pinches=2, radiation=radiation, n_eff_error=0.01)
    room["user"] = [{"channel": pw.ChannelTable(sites, np.exp(-1j * K * r) / (2 * K * r))}]
    best = mean_snr_db(sites[np.column_stack(np.triu_indices(len(sites), 1))], 0.01).max()
    result = pw.place(room)
    assert best - 0.02 < result.snr_db <= pw.bound(room)


def test_the_bound_covers_a_pinch_that_slips_out_of_a_shadow():
    box = {"min": [-1, -1, 3.9], "max": [10, 1, 3.95]}
    room = oracle.room([[10, 0, 0]], pinches=1, sites=[9.995], position_error=0.01, top={"obstacle": [box]})
    assert 30 < pw.evaluate(room, [9.995]).snr_db <= pw.bound(room)


def test_the_bound_holds_under_all_four_errors():
    errors = {"n_eff_error": 1e-3, "position_error": 1e-4, "user": {"location_error": 0.05}, "top": {"bandwidth": 1e9}}
    room = oracle.room(pinches=1, **errors)
    assert 0 <= pw.bound(room) - pw.place(room).snr_db < 0.05
