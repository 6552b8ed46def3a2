"""`optimal` and its parts, against exhaustive search."""

import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel.link import Link
from pinchwave.lattice.ordered import best_chain, own_predecessors
from pinchwave.lattice.selection import choose, choose_freely, new_pool
from pinchwave.search.link.routes import is_exact

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")


def test_reaches_the_best_known_on_the_papers_set_ups(paper_case):
    scenario = oracle.paper_room(paper_case)
    result = pw.place(scenario)
    assert result.method == "optimal"
    assert result.snr_db == pytest.approx(oracle.snr_db(scenario, result.positions), abs=1e-8)
    assert result.snr_db > paper_case["best_snr_db"] - 0.01


@pytest.mark.parametrize("seed", range(24))
def test_no_grid_placement_of_three_or_fewer_is_better(seed):
    scenario = oracle.small_room(seed)
    assert pw.place(scenario).snr_db > oracle.exhaustive(scenario, np.linspace(0, oracle.length(scenario), 200)) - 0.01


@pytest.mark.parametrize("seed", range(30))
def test_exact_on_a_few_sites(seed):
    rng = np.random.default_rng(seed)
    sites, spacing = np.sort(rng.uniform(0, 5, 11)), [0, 0.3][seed % 2]
    pinches = "auto" if seed % 3 else 3
    scenario = oracle.random_room(seed, sites=sites.tolist(), min_spacing=spacing)
    scenario["waveguide"][0]["pinches"] = pinches
    subsets = (
        np.array(x) for n in (range(1, 12) if pinches == "auto" else [3]) for x in itertools.combinations(sites, n)
    )
    best = max(oracle.snr_db(scenario, x) for x in subsets if (np.diff(x) >= spacing).all())
    assert pw.place(scenario).snr_db == pytest.approx(best, abs=1e-6)
    assert pw.bound(scenario, effort=0.02) >= best


def test_only_one_certain_antenna_on_sites_is_called_exact():
    one, sites = [[10, 0, 0]], {"step": 0.1}
    assert is_exact(Link.of(pw.load(oracle.room(one, sites=sites))))
    others = oracle.room(one), oracle.room(sites=sites), oracle.room(one, sites=sites, user={"location_error": 0.01})
    assert not any(is_exact(Link.of(pw.load(scenario))) for scenario in others)


def test_never_below_the_other_methods():
    for seed in range(40):
        scenario = oracle.random_room(seed, hardware=seed % 2)
        others = [pw.place(scenario, method).snr_db for method in ("element-wise", "greedy", "sliding-window")]
        assert pw.place(scenario).snr_db >= max(others) - 0.01, seed


def test_element_wise_ends_where_no_one_pinch_can_gain():
    scenario = oracle.room(pinches=6)
    result, grid = pw.place(scenario, "element-wise"), np.arange(9, 11, oracle.WAVELENGTH / 24)
    for n in range(6):
        others = np.delete(result.positions, n)
        free = grid[np.abs(grid[:, None] - others).min(axis=1) > oracle.WAVELENGTH / 2]
        h = oracle.response(scenario, others).sum(axis=1, keepdims=True) + oracle.response(scenario, free)
        assert oracle.to_db(scenario, (np.abs(h) ** 2).sum(axis=0).max() / 6) < result.snr_db + 0.02


def test_many_pinches_on_a_long_guide():
    scenario = oracle.room([[500, 0, 0], [500.4, 1, 0]], length=1000, pinches=1024)
    result = pw.place(scenario)
    assert oracle.feasible(scenario, result.positions)
    assert result.snr_db > pw.place(scenario, "greedy").snr_db


def test_selection_against_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(150):
        size, gap, count = 9, rng.choice([1.0, 2.0, 3.0]), int(rng.integers(1, 4))
        pool = new_pool(size)
        pool.place[:size], pool.score[:size] = np.arange(size), rng.uniform(-1, 1, size).round(1)  # with ties
        subsets = [list(c) for n in range(1, size + 1) for c in itertools.combinations(range(size), n)]
        totals = [(len(c), pool.score[c].sum()) for c in subsets if (np.diff(c) >= gap).all()]
        choice = choose(pool, size, gap, float(count), -50.0)
        picks, best = pool.picks[0, : choice.taken], max(total for n, total in totals if n == count)
        assert choice.taken == count
        assert (np.diff(picks) >= gap).all()
        assert (pool.score[picks].sum(), choice.bound) == pytest.approx((best, best))
        free = choose_freely(pool, size, gap, float(size), 0.0, 1e-12)
        assert free.bound == pytest.approx(max(0, *(total / np.sqrt(n) for n, total in totals)))


@pytest.mark.parametrize("shared", [True, False])
def test_the_best_chain_against_brute_force(shared):
    rng, picks = np.random.default_rng(0), np.empty(3, np.int64)
    for gap in rng.uniform(0, 0.5, 40):
        nodes = np.sort(rng.uniform(0, 1, (1 if shared else 3, 6))).ravel()
        z, shares = rng.normal(size=(2, len(nodes))), rng.uniform(0, 1, 3)
        before = np.searchsorted(nodes, nodes - gap) if shared else own_predecessors(nodes, np.full(3, gap))
        chains = np.array(list(itertools.product(range(6), repeat=3))) + (0 if shared else np.array([0, 6, 12]))
        chains = chains[(np.diff(nodes[chains]) >= gap).all(axis=1)]
        assert best_chain(before, *z, 1 if shared else 6, shares, 0.7, picks) == bool(len(chains))
        if len(chains):
            totals = ((z[0] + 1j * z[1])[chains] @ (shares * np.exp(-0.7j * np.arange(3)))).real
            assert picks.tolist() == chains[totals.argmax()].tolist()
