"""A user's own objective and `pw.channels`, against the model in plain NumPy and against brute force."""

import _thread
import itertools
import threading

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave._jit import Addressable, call, kernel

SITES = [0.31, 0.52, 0.9, 1.13, 1.47, 1.8]
BOX = {"min": [0.4, -1, 1], "max": [0.8, 1, 1.1], "loss_db": 6}


def two_users(guides=1, top=None, **guide):
    keys = oracle.room([[1, 0.3, 0], [1.1, 0.3, 0]], height=2, length=2, top=top, **{"pinches": 2} | guide)
    keys["user"].append({"antennas": [[1.6, -0.5, 0]]})
    keys["waveguide"] += [keys["waveguide"][0] | {"feed": [0, 1, 2], "end": [2, 1, 2], "pinches": 1}] * (guides - 1)
    return keys


def by_guide(keys, x):
    return np.split(np.asarray(x), np.cumsum([guide["pinches"] for guide in keys["waveguide"]])[:-1])


def plain_channels(keys, x):
    sizes = [len(user["antennas"]) for user in keys["user"]]
    h = np.zeros((len(sizes), max(sizes), len(keys["waveguide"])), complex)
    for (k, size), (w, own) in itertools.product(enumerate(sizes), enumerate(by_guide(keys, x))):
        h[k, :size, w] = oracle.response(keys, own, w, k).sum(axis=1) / np.sqrt(len(own))
    return h


def secrecy(trial):
    snr = trial.transmit_snr * (abs(trial.channels) ** 2).sum((2, 3))
    return np.log2((1 + snr[:, 0]) / (1 + snr[:, 1]))


def plain_secrecy(keys, x):
    wanted, tapped = (1e12 * np.linalg.norm(h) ** 2 for h in plain_channels(keys, x))
    return np.log2(1 + wanted) - np.log2(1 + tapped)


def best_on_sites(keys):
    choices = [
        [x for x in itertools.combinations(SITES, guide["pinches"]) if oracle.feasible(keys, np.array(x), w)]
        for w, guide in enumerate(keys["waveguide"])
    ]
    return max(plain_secrecy(keys, np.concatenate(x)) for x in itertools.product(*choices))


def own(keys, objective=secrecy):
    return pw.Scenario(**keys, objective=objective)


def test_channels_are_those_of_the_model_for_any_leading_shape():
    keys = two_users(2, {"obstacle": [BOX]}, attenuation_db_per_m=0.5, keep_out=[[0.5, 1.5]])
    x = np.random.default_rng(0).uniform(0, 2, (2, 4, 3))  # unsorted and in the zone: no rule is checked
    expected = [[plain_channels(keys, row) for row in rows] for rows in x]
    np.testing.assert_allclose(pw.channels(keys, x), expected, rtol=1e-7, atol=1e-13)
    assert pw.channels(keys, x[0, 0]).shape == (2, 2, 2)
    with pytest.raises(pw.ScenarioError, match=r"give \(\.\.\., 3\)"):
        pw.channels(keys, x[..., :2])


@pytest.mark.parametrize(
    "changes", [{}, {"guides": 2}, {"keep_out": [[0.8, 1.2]]}, {"guides": 2, "top": {"obstacle": [BOX]}}], ids=str
)
def test_on_sites_the_result_is_that_of_brute_force(changes):
    keys = two_users(sites=SITES, **changes)
    result = pw.place(own(keys))
    assert result.exact
    assert result.value == pytest.approx(best_on_sites(keys))
    assert result.value == pytest.approx(plain_secrecy(keys, result.positions))


def test_without_sites_it_is_no_worse_than_a_fine_grid():
    keys = two_users(pinches=1, keep_out=[[0.5, 1.2]], top={"obstacle": [BOX]})
    grid = np.linspace(0, 2, 801)
    result = pw.place(own(keys))
    assert oracle.feasible(keys, result.positions)
    assert not result.exact
    assert result.value == pytest.approx(plain_secrecy(keys, result.positions))
    assert result.value >= max(plain_secrecy(keys, [x]) for x in grid[oracle.allowed(keys, grid)]) - 1e-6


def test_a_channel_table_serves_one_user():
    a = 1e-4 * np.exp(1j * np.random.default_rng(1).uniform(0, 7, len(SITES)))
    keys = oracle.room(height=2, length=2, pinches=2, sites=SITES)
    keys["user"] = [{"channel": pw.ChannelTable(SITES, a), "channel_includes_waveguide": True}]
    result = pw.place(own(keys, lambda trial: 1e4 * trial.channels.real.sum((1, 2, 3))))
    assert result.value == pytest.approx(1e4 * np.sort(a.real)[-2:].sum() / np.sqrt(2))


def test_evaluate_gives_the_value_and_no_rates():
    keys = two_users(2)
    result = pw.evaluate(own(keys), [1.2, 0.4, 0.7])
    assert result.value == pytest.approx(plain_secrecy(keys, [0.4, 1.2, 0.7]))
    assert np.isnan([result.rate, result.snr_db, *result.user_rates]).all()


def test_a_trial_has_sorted_positions_that_match_its_channels():
    keys, seen = two_users(2), []

    def watching(trial):
        seen.append((trial.positions[-1], trial.channels[-1]))
        return secrecy(trial)

    pw.place(own(keys, watching))
    assert len(seen) > 10
    for x, h in seen[:: len(seen) // 50 + 1]:
        assert x[0] <= x[1]
        np.testing.assert_allclose(h, plain_channels(keys, x), atol=1e-9)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_trial_has_the_users_of_its_row(threads):
    def nearness(trial):
        return -abs(trial.positions[:, 0] - trial.scenario.user[0].center[0])

    scenario = own(oracle.room([[1, 0, 0]], length=2, pinches=1, sites=SITES), nearness)
    batch = pw.place_many(scenario, [[[x, 0, 0]] for x in (0.3, 1.1, 1.9)], threads=threads)
    np.testing.assert_allclose(batch.positions[:, 0], [0.31, 1.13, 1.8])
    np.testing.assert_allclose(batch.value, [-0.01, -0.03, -0.1])


def test_a_study_has_the_best_value_of_each_drop():
    keys = two_users(sites=SITES)
    keys["user"][0] = {"antennas": [[1, 0, 0]]}
    results = pw.sweep(own(keys).replace(study={"drops": 3, "region": {"min": [0, -1, 0], "max": [2, 1, 0]}}))
    centres = np.stack([results.user_x, results.user_y, results.user_z], axis=-1)
    best = [best_on_sites(keys | {"user": [{"antennas": [at]} for at in drop]}) for drop in centres]
    np.testing.assert_allclose(results["value"][0], best)


def test_nan_in_places_counts_as_the_worst():
    scenario = own(two_users(pinches=1, sites=SITES), lambda trial: -np.sqrt(trial.positions[:, 0] - 1))
    assert pw.place(scenario).positions == pytest.approx([1.13])


@pytest.mark.parametrize("sites", [None, SITES], ids=["free", "sites"])
@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda trial: secrecy(trial)[:, None], "returned shape"),
        (lambda trial: secrecy(trial).sum(), r"returned shape \(\)"),
        (lambda trial: trial.channels[:, 5], "raised IndexError"),
        (lambda trial: np.nan * secrecy(trial), "gives NaN"),
        (lambda trial: trial.channels.sum((1, 2, 3)), "complex numbers"),
        (lambda trial: None, "returned None"),
        (lambda trial: (secrecy(trial), {"power": 1}), "returned a tuple of length 2"),
        (lambda trial: (secrecy(trial), secrecy(trial)), "returned a tuple of length 2"),
    ],
)
def test_a_faulty_function_gets_a_clear_error(objective, message, sites):
    scenario = own(two_users(sites=sites), objective)
    for run in (
        pw.place,
        lambda one: pw.evaluate(one, SITES[:2]),
        lambda one: pw.place(one, "particle-swarm", iterations=2),
    ):
        with pytest.raises(pw.ScenarioError, match=f"objective <lambda>.*{message}"):
            run(scenario)


@pytest.mark.parametrize("run", [pw.bound, pw.rate_bound, lambda one: pw.sweep(one.replace(study={}), bound=True)])
def test_the_bound_does_not_apply(run):
    with pytest.raises(pw.NotApplicableError, match="does not apply to your own objective"):
        run(own(two_users()))


@pytest.mark.parametrize("radiation", ["adjustable", "proportional"])
def test_channels_take_each_pinchs_amplitude(radiation):
    keys, random = two_users(radiation=radiation, radiated=0.9), np.random.default_rng(0)
    x, alpha = np.array([1.3, 0.4]), random.random((3, 2))
    expected = alpha @ oracle.response(keys, x, 0, 0).T
    np.testing.assert_allclose(pw.channels(keys, x, amplitudes=alpha)[:, 0, :, 0], expected, rtol=1e-7)
    np.testing.assert_allclose(pw.channels(keys, [x, x], amplitudes=alpha[0])[:, 0, :, 0], expected[[0, 0]], rtol=1e-7)
    for wrong in [1, 1, 1], [1j, 1]:
        with pytest.raises(pw.ScenarioError, match="amplitudes"):
            pw.channels(keys, x, amplitudes=wrong)


@pytest.mark.parametrize("guides", [1, 2])
def test_the_central_array_shows_its_true_positions(guides):
    keys = two_users(guides)
    last = pw.place(own(keys, lambda trial: trial.positions[:, -1]), "central-array")
    assert last.value == pytest.approx(1 + (guides - 1) * own(keys).wavelength / 4) == last.positions[-1]
    elements = np.column_stack([last.positions, [(guides - 1) / 2] * guides, [2] * guides])
    r, wavelength = np.linalg.norm(elements - [1.6, -0.5, 0], axis=1), own(keys).wavelength
    np.testing.assert_allclose(
        last.user_channels[1][0], wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * r / wavelength)
    )


@pytest.mark.parametrize("top", [None, {"fading": {"blockage": 0.1}}], ids=["fixed", "random"])
def test_minus_infinity_is_not_feasible(top):
    scenario = own(two_users(top=top, sites=SITES), lambda trial: np.where(trial.positions[:, 0] > 1, 1, -np.inf))
    assert pw.evaluate(scenario, SITES[-2:]).feasible
    with pytest.warns(pw.ScenarioWarning, match="is −∞ .* feasible is False"):
        assert not pw.evaluate(scenario, SITES[:2]).feasible


@pytest.mark.parametrize(
    ("top", "user"),
    [({"access": "noma"}, {}), ({"direction": "uplink"}, {}), ({}, {"weight": 2}), ({}, {"target_rate": 40})],
)
def test_a_key_without_effect_gets_a_warning(top, user):
    keys = two_users(top=top)
    keys["user"][0] |= user
    with pytest.warns(pw.ScenarioWarning, match=f"{next(iter(top | user))}: has no effect"):
        scenario = own(keys)
    assert pw.evaluate(scenario, SITES[:2]).value == pytest.approx(plain_secrecy(keys, SITES[:2]))


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exit_in_the_function_ends_the_search_at_once(threads):
    calls = itertools.count()

    def leaving(trial):
        if next(calls) >= 5:
            raise SystemExit
        return secrecy(trial)

    with pytest.raises(SystemExit):
        pw.place_many(own(two_users(), leaving), [[[1, 0, 0], [1.1, 0, 0], [0, 0, 0]]], threads=threads)
    assert next(calls) == 6


@pytest.mark.parametrize("method", ["optimal", "particle-swarm"])
def test_ctrl_c_is_never_lost(method):
    """The timer gets its turn when a kernel gives up the GIL, so the interrupt mostly meets the callback's entry."""
    scenario = own(two_users())
    pw.place(scenario, method)
    for delay in np.random.default_rng(0).uniform(0.001, 0.01, 20):
        timer = threading.Timer(delay, _thread.interrupt_main)
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            while timer.is_alive():
                pw.place(scenario, method)


@Addressable
def allocating(count):
    if count == 0:
        raise IndexError("nothing to allocate")
    return float(len(np.empty(count)))


@kernel
def calling(address, count):
    return call(address, (count,))


def test_an_exception_passes_up_from_a_kernel_called_by_address():
    address = allocating.address(lambda: (1,))
    assert calling(address, 3) == 3
    with pytest.raises(IndexError, match="nothing to allocate"):
        calling(address, 0)
    with pytest.raises(MemoryError):
        calling(address, 2**58)
