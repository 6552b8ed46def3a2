"""The uplink under SDMA and NOMA, with every rate recomputed in plain NumPy."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from networks import network, scaled_channels
from targets import log2det, orders, random_channels, served, uplink_powers, uplink_rates

import pinchwave as pw


@pytest.mark.parametrize("access", ["sdma", "noma"])
@pytest.mark.parametrize("objective", ["sum_rate", "min_rate", "min_power", "energy_efficiency"])
def test_a_result_holds_enough_to_recompute_every_rate(access, objective):
    top = {"direction": "uplink", "access": access, "objective": objective, "circuit_power_dbm": 0}
    scenario, targets = network(1, 3, (2, 1, 3), top=top), [2, 1, 0]
    for user, target in zip(scenario["user"], targets, strict=True):
        user["target_rate"] = target
    result = pw.evaluate(scenario, np.tile([2.0, 4.1, 5.3], 3))
    h = [channel * 10 ** ((30 - scenario["noise_dbm"]) / 20) for channel in result.user_channels]
    rates, powers = uplink_rates(h, result.precoders, result.decoding_order), [np.vdot(v, v) for v in result.precoders]
    assert (result.decoding_order is None) == (access == "sdma")
    assert result.user_rates == pytest.approx(rates, abs=1e-7)
    assert result.feasible
    assert (rates >= targets).all()
    assert max(np.real(powers)) <= 0.01 * (1 + 1e-12)
    assert result.power_dbm == pytest.approx(30 + 10 * np.log10(sum(powers).real))
    assert (powers[2] == 0) == (objective == "min_power")


def test_a_linear_receiver_for_each_stream_reaches_the_rates():
    h = random_channels(0, 2, 4, 2)
    service = served(h, [0, 0], access="sdma", direction="uplink").allocation
    columns = np.hstack([a.T @ v for a, v in zip(h, service.precoders, strict=True)])
    errors = np.linalg.inv(np.eye(4) + columns.conj().T @ columns).diagonal().real
    assert -np.log2(errors).reshape(2, 2).sum(axis=1) == pytest.approx(service.rates)


def test_weighted_sum_under_cancellation_is_the_convex_programs():
    h, weights = random_channels(1, 3, 2, 2) / 10, [2, 1, 3]
    covariances = [cp.Variable((2, 2), hermitian=True) for _ in h]
    heard = [a.T @ q @ a.conj() for a, q in zip(h, covariances, strict=True)]
    total = sum(cp.log_det(np.eye(2) + sum(heard[k] for k in later)) for later in ([2], [2, 0], [2, 0, 1]))
    limits = [q >> 0 for q in covariances] + [cp.real(cp.trace(q)) <= 1 for q in covariances]
    best = cp.Problem(cp.Maximize(total), limits).solve(solver="CLARABEL") / np.log(2)
    outcome = served(h, [0, 0, 0], weights, access="noma", direction="uplink")
    assert outcome.value == pytest.approx(best, rel=1e-5)
    assert outcome.allocation.decoding_order.tolist() == [1, 0, 2]


@pytest.mark.parametrize("access", ["sdma", "noma"])
@pytest.mark.parametrize("seed", range(3))
def test_no_powers_or_order_give_a_better_worst_rate(access, seed):
    h = random_channels(seed, 3, 2) / 5
    worst = served(h, [0, 0, 0], objective="min_rate", access=access, direction="uplink").value
    for factor in 0.999, 1.001:
        least = min(uplink_powers(h[:, 0], [factor * worst] * 3, order).max() for order in orders(3, access == "noma"))
        assert (least <= 1) == (factor < 1)


@pytest.mark.parametrize("weight", [1, 2])
def test_sites_are_solved_exactly(weight):
    top = {"direction": "uplink", "access": "noma"}
    scenario = network(3, 3, (1, 1, 1), [1, 1, weight], top=top, pinches=1, sites={"step": 2.0})

    def rate(positions):
        h = np.vstack(scaled_channels(scenario, positions))
        return log2det(h.T) + (weight - 1) * log2det(h[2:].T)

    result = pw.place(scenario)
    assert result.exact
    assert result.rate == pytest.approx(max(map(rate, itertools.product(range(0, 9, 2), repeat=3))), abs=1e-9)
