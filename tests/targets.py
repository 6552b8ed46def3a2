"""Independent solutions for users with targets, on channels scaled so that the noise and the power limit are 1."""

import itertools

import cvxpy as cp
import numpy as np
from networks import network
from scipy.optimize import minimize

import pinchwave as pw
from pinchwave._jit import call, kernel
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import Moves
from pinchwave.objectives.precoding import optimise_precoders

CIRCUIT = 0.1  # W, of a limit of 1 W


def log2det(columns):
    return np.linalg.slogdet(np.eye(len(columns)) + columns @ columns.conj().T)[1] / np.log(2)


def _rate(columns, k, heard):
    return log2det(np.hstack([columns[j] for j in [k, *heard]])) - log2det(
        np.hstack([0 * columns[k], *(columns[j] for j in heard)])
    )


def uplink_rates(h, v, order=None):
    """With linear receivers, or with successive cancellation in this `order`."""
    columns, users = [a.T @ b for a, b in zip(h, v, strict=True)], list(range(len(h)))
    heard = [set(users) - {k} if order is None else list(order)[list(order).index(k) + 1 :] for k in users]
    return np.array([_rate(columns, k, heard[k]) for k in users])


def downlink_rates(h, v, noma=False):
    gains, users = [np.linalg.norm(a) for a in h], range(len(h))
    heard = [[j for j in users if j != k and (not noma or gains[j] > gains[k])] for k in users]
    return np.array([_rate([h[k] @ b for b in v], k, heard[k]) for k in users])


def cone_power(h, targets):
    """The least downlink power for one-antenna users `h` (users, guides), without a limit."""
    sinrs = 2.0 ** np.array(targets) - 1
    unit = (sinrs / (abs(h) ** 2).sum(axis=1)).sum()
    v, h = cp.Variable(h.T.shape, complex=True), h * np.sqrt(unit)
    limits = [
        cp.norm(cp.hstack([*(h[k] @ v[:, j] for j in range(len(h)) if j != k), 1]))
        <= cp.real(h[k] @ v[:, k]) / np.sqrt(sinrs[k])
        for k in np.flatnonzero(sinrs)
    ]
    return unit * cp.Problem(cp.Minimize(cp.norm(v, "fro")), limits).solve(solver="CLARABEL") ** 2


def uplink_powers(h, targets, order=None):
    """Each one-antenna user's least power, by the standard fixed-point iteration; infinite past the limit."""
    sinrs, p, hears = 2.0 ** np.array(targets) - 1, np.zeros(len(h)), who_hears(len(h), order)
    for _ in range(5000):
        noise = np.eye(h.shape[1]) + np.einsum("kj,ja,jb->kab", hears * p, h, h.conj())
        p, before = sinrs / np.einsum("ka,ka->k", h.conj(), np.linalg.solve(noise, h[..., None])[..., 0]).real, p
        if p.max() > 1:
            return p + np.inf
        if np.allclose(p, before, rtol=1e-10, atol=0):
            break
    return p


def orders(users, noma):
    return list(itertools.permutations(range(users))) if noma else [None]


def best_powers(rates_of, users, objective, weights, targets, circuit, shared, starts=4):
    """The best value that SLSQP finds over the users' powers, which are `shared` or limited each."""

    def value(x):
        rates = rates_of(np.exp(x))
        return rates @ weights / (np.exp(x).sum() + circuit if objective == "energy_efficiency" else 1)

    limits = [{"type": "ineq", "fun": lambda x: rates_of(np.exp(x)) - targets}]
    limits += [{"type": "ineq", "fun": lambda x: 1 - np.exp(x).sum()}] * shared
    best = -np.inf
    for x in np.random.default_rng(0).uniform(-5, -1, (starts, users)):
        options = {"bounds": [(-30, 0)] * users, "constraints": limits, "tol": 1e-11}
        found = minimize(lambda x: -np.log(value(x)), x, method="SLSQP", **options).x
        if all(np.min(limit["fun"](found)) > -1e-8 for limit in limits):
            best = max(best, value(found))
    return best


def rates_by_power(h, hears):
    """The MMSE rates of one-antenna users as a function of their uplink powers."""

    def rates(p):
        noise = np.eye(h.shape[1]) + np.einsum("kj,ja,jb->kab", hears * p, h, h.conj())
        return np.log2(1 + p * np.einsum("ka,ka->k", h.conj(), np.linalg.solve(noise, h[..., None])[..., 0]).real)

    return rates


def who_hears(users, order):
    place = np.argsort(order or range(users))
    return place > place[:, None] if order else ~np.eye(users, dtype=bool)


def random_channels(seed, users, guides, antennas=1):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(users, antennas, guides, 2)) @ [1, 1j] * 10 ** rng.uniform(0.8, 1.6, (users, 1, 1))


def objective_for(shape, targets, weights=None, **top):
    users, antennas, guides = shape
    powers = {"power_dbm": 30, "noise_dbm": -70, "circuit_power_dbm": 20}
    scenario = network(0, guides, (antennas,) * users, weights, top=powers | top)
    for user, target in zip(scenario["user"], targets, strict=True):
        user["target_rate"] = float(target)
    return BuiltIn(pw.Scenario(**scenario), range(users), shape)


def served(h, targets, weights=None, **top):
    """What the library makes of the scaled channels `h`, with a power limit of 1 W."""
    objective = objective_for(h.shape, targets, weights, **top)
    return objective.outcome(np.zeros(1), h / objective.scale)


@kernel
def _score(rules, design, moves):
    call(rules.score, (rules, design, moves))


def solved(objective, h):
    """The best design for the scaled channels `h`, and its value."""
    design = objective.blank(np.zeros(1), h)
    return design, optimise_precoders(objective.rules, design, objective.solver.variants)


def scored_rise(objective, design, change):
    """By how much `score` rises from h − `change` to h + `change`, of which only the first signal's column counts."""
    columns = np.column_stack([(design.channels + sign * change)[..., 0].ravel().view(float) for sign in (1, -1)])
    moves = Moves(0, np.zeros(2, np.int64), np.zeros(2), np.ones(2), columns, 0, np.zeros(2))
    _score(objective.rules, design, moves)
    return moves.values[0] - moves.values[1]
