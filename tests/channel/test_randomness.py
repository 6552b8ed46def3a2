"""Means over blockage, scatter and tolerances, against closed forms and a plain simulation."""

import numpy as np
import oracle
import pytest
from scipy import stats

import pinchwave as pw

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")
SNR = 1e10  # P/σ²
USERS = [[[2.1, 1.5, 0]], [[5.2, -2, 0]]]


def room(users=USERS[:1], guides=1, top=None, user=None, **guide):
    tables = [{"feed": [0, 2 * y, 3], "end": [8, 2 * y, 3], "n_eff": 1.4, "pinches": 3} | guide for y in range(guides)]
    users = [{"antennas": antennas} | (user or {}) for antennas in users]
    return oracle.room(top={"power_dbm": 10, "waveguide": tables, "user": users} | (top or {}))


def simulated(scenario, placed, draws=200_000):
    """H (draws, users, antennas, guides), with a number for each stretch and a scatter term for each path."""
    rng, fading = np.random.default_rng(0), scenario.get("fading", {})
    wavelength = oracle.C / (scenario["frequency"] + (rng.random((draws, 1, 1)) - 0.5) * scenario.get("bandwidth", 0))
    scattered = 1 / (1 + 10 ** (fading.get("rician_k_db", np.inf) / 10))
    shifts = [rng.normal(size=(draws, 1, 1, 3)) * user.get("location_error", 0) for user in scenario["user"]]
    columns = []
    for guide, x in zip(scenario["waveguide"], map(np.array, placed), strict=True):
        true = x + rng.normal(size=(draws, 1, len(x))) * guide.get("position_error", 0)
        n_eff, column = guide["n_eff"] + rng.normal(size=(draws, 1, 1)) * guide.get("n_eff_error", 0), []
        for user, shift in zip(scenario["user"], shifts, strict=True):
            antennas = np.array(user["antennas"])[:, None] + shift
            rays = guide["feed"] + true[..., None] * [1, 0, 0] - antennas
            r = np.linalg.norm(rays, axis=-1)
            a = wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * (r + n_eff * true) / wavelength)
            for box in scenario.get("obstacle", []):
                planes = np.sort([(box["min"] - antennas) / rays, (box["max"] - antennas) / rays], axis=0)
                a = a * (planes[0].max(axis=-1).clip(0) >= planes[1].min(axis=-1).clip(None, 1))
            far = np.linalg.norm(guide["feed"] + np.outer(x, [1, 0, 0]) - np.mean(user["antennas"], axis=0), axis=1)
            blockage_uniform = rng.random((draws, 40))
            if width := fading.get("blocker_width"):
                blockage_uniform = np.take_along_axis(
                    blockage_uniform, (x / width + rng.random((draws, 1))).astype(int), axis=1
                )
            clear = blockage_uniform[:, None, : len(x)] < np.exp(
                -fading.get("blockage", 0) * far ** fading.get("blockage_exponent", 1)
            )
            g = rng.normal(size=(*a.shape, 2)) @ [1, 1j] / np.sqrt(2)
            column.append((a * clear * np.sqrt(1 - scattered) + abs(a) * g * np.sqrt(scattered)).sum(axis=2))
        columns.append(np.stack(column, axis=1) / np.sqrt(len(x)))
    return np.stack(columns, axis=-1)


@pytest.mark.parametrize("k_db", [0, 10])
@pytest.mark.parametrize("outage", [0.01, 0.2])
def test_rician_outage_of_one_pinch(k_db, outage):
    k, snr = 10 ** (k_db / 10), SNR * abs(oracle.response(room(), [3.0]).item()) ** 2
    target = np.log2(1 + snr * stats.ncx2.ppf(outage, 2, 2 * k) / (2 * (k + 1)))
    result = pw.evaluate(room(top={"fading": {"rician_k_db": k_db}}, user={"target_rate": target}, pinches=1), [3.0])
    assert result.outage == pytest.approx([outage], rel=0.1)
    assert result.snr_db == pytest.approx(10 * np.log10(snr), abs=0.01)


def test_mean_gain_under_independent_blockage():
    x, scenario = np.array([1.0, 2.3, 4.0]), room(top={"fading": {"blockage": 0.03, "blockage_exponent": 2}})
    a, p = oracle.response(scenario, x)[0], np.exp(-0.03 * ((x - 2.1) ** 2 + 1.5**2 + 9))
    gain = (abs(p @ a) ** 2 + p * (1 - p) @ abs(a) ** 2) / 3
    assert pw.evaluate(scenario, x).snr_db == pytest.approx(10 * np.log10(SNR * gain), abs=0.01)


BOX = {"min": [1.8, 0, 1.4], "max": [2.12, 2, 1.5]}
FADING = {"blockage": 0.1, "blocker_width": 0.5, "rician_k_db": 8}


@pytest.mark.parametrize(
    "changes",
    [
        {"top": {"fading": FADING}},
        {"n_eff_error": 0.004},
        {"position_error": 0.001},
        {"top": {"obstacle": [BOX]}, "user": {"location_error": 0.05}},
        {"top": {"fading": FADING, "bandwidth": 1e9}, "user": {"location_error": 0.02}, "n_eff_error": 0.002},
    ],
)
def test_one_link_against_a_simulation(changes):
    antennas = [[[2.1, 1.5, 0], [2.3, 1.5, 0]]]
    x = pw.place(room(antennas, min_spacing=0.15)).positions
    scenario = room(antennas, **changes)
    snr = SNR * (abs(simulated(scenario, [x], 100_000)) ** 2).sum(axis=(1, 2, 3))
    rates = np.log2(1 + snr)
    scenario["user"][0]["target_rate"] = target = max(np.quantile(rates, 0.05), 1)
    result = pw.evaluate(scenario, x)
    assert result.rate == pytest.approx(rates.mean(), abs=0.05)
    assert result.snr_db == pytest.approx(10 * np.log10(snr.mean()), abs=0.05)
    assert result.outage[0] == pytest.approx((rates < target).mean(), rel=0.1)


def test_the_uplink_of_two_guides_against_a_simulation():
    top = {"fading": FADING, "direction": "uplink", "access": "noma"}
    scenario, placed = room(USERS, 2, top, {"location_error": 0.01}, pinches=2), [[2, 2.2], [4.5, 5.5]]
    h = simulated(scenario, placed, 100_000)[:, :, 0]
    rates = np.linalg.slogdet(np.eye(2) + SNR * h @ h.conj().swapaxes(1, 2))[1] / np.log(2)
    assert pw.evaluate(scenario, placed).rate == pytest.approx(rates.mean(), abs=0.05)


def test_each_users_outage_in_its_own_slot():
    top = {"fading": {"blockage": 0.1}, "objective": "outage", "placement": "per_slot", "slots": "equal"}
    result = pw.place(room(USERS, 1, top, {"target_rate": 2}, pinches=1))
    assert result.outage == pytest.approx(1 - np.exp(-0.1 * np.hypot([1.5, 2], 3)), rel=0.02)
    assert result.value == result.outage.max()


def test_an_own_objective_is_its_mean():
    def weakest(trial):
        return np.log2(1 + trial.transmit_snr * (abs(trial.channels) ** 2).sum(axis=(2, 3)).min(axis=1))

    scenario = room(USERS, top={"fading": FADING, "objective": weakest}, pinches=1)
    result = pw.place(scenario)
    drawn = np.log2(1 + SNR * (abs(simulated(scenario, [result.positions])) ** 2).sum(axis=(2, 3)).min(axis=1))
    assert result.value == pytest.approx(drawn.mean(), abs=0.05)
    assert result.value > max(pw.evaluate(scenario, [x]).value for x in np.linspace(2, 6, 9)) - 0.05


@pytest.mark.parametrize("objective", ["sum_rate", "outage"])
def test_a_design_for_blockage_spreads_its_pinches(objective):
    """Against the design of a slow search for the mean rate."""
    top = {"power_dbm": 20, "objective": objective}
    clear = room([[[2.153, 2.488, 0]]], top=top, user={"target_rate": 10}, pinches=4, end=[10, 0, 3])
    blocked = clear | {"fading": {"blockage": 0.1, "blocker_width": 0.5}}
    result, naive = pw.place(blocked), pw.evaluate(blocked, pw.place(clear).positions)
    assert naive.outage[0] > 0.2
    slow = pw.evaluate(blocked, [0.9960157, 1.6344643, 2.2017358, 3.0010550])
    assert result.rate > slow.rate - 0.05 if objective == "sum_rate" else result.outage[0] < slow.outage[0] * 1.15


def test_one_pinch_under_blockage_has_the_closed_form():
    result = pw.place(room(top={"fading": {"blockage": 0.1}}, pinches=1, attenuation_db_per_m=2))
    x = np.linspace(0, 8, 8001)
    snr = SNR * abs(oracle.response(room(attenuation_db_per_m=2), x)[0]) ** 2
    assert result.rate == pytest.approx(
        (np.exp(-0.1 * np.hypot(x - 2.1, np.hypot(1.5, 3))) * np.log2(1 + snr)).max(), abs=0.03
    )


def test_uncertain_users_get_a_design_for_their_errors():
    sure = room(USERS, top={"objective": "min_rate"}, pinches=4)
    unsure = room(USERS, top={"objective": "min_rate"}, user={"location_error": 0.05}, pinches=4, n_eff_error=0.003)
    assert pw.place(unsure).rate > pw.evaluate(unsure, pw.place(sure).positions).rate + 0.1


def test_rows_do_not_depend_on_threads():
    scenario, antennas = room(top={"fading": FADING}, pinches=1), [[[x, 1, 0]] for x in range(1, 7)]
    one, three = (pw.place_many(scenario, antennas, threads=threads) for threads in (1, 3))
    assert one.to_dict() == three.to_dict()
    assert one.rate[2] == pw.place(room([antennas[2]], top={"fading": FADING}, pinches=1)).rate


@pytest.mark.parametrize(
    ("top", "guide"),
    [
        ({"access": "sdma", "objective": "min_power"}, {"sites": {"step": 0.5}}),
        (
            {"feeding": "select", "objective": "energy_efficiency", "circuit_power_dbm": 10},
            {"radiation": "proportional"},
        ),
        ({"feeding": "aggregate", "access": "noma", "objective": "outage"}, {"segments": 2}),
        ({"access": "multicast"}, {"radiation": "adjustable"}),
    ],
)
@pytest.mark.parametrize("method", ["uniform", "central-array"])
def test_randomness_combines_with_the_rest(top, guide, method):
    """With errors too small to matter, every mean is the nominal figure."""
    sure = room(USERS, 2, top, {"target_rate": 1}, pinches=2, **guide)
    nearly = room(USERS, 2, top | {"bandwidth": 1e3}, {"target_rate": 1}, pinches=2, position_error=1e-9, **guide)
    nominal, mean = pw.place(sure, method), pw.place(nearly, method)
    assert (mean.value, mean.power_dbm) == pytest.approx((nominal.value, nominal.power_dbm), rel=1e-3, abs=1e-3)
    assert mean.user_rates == pytest.approx(nominal.user_rates, rel=1e-2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"top": {"objective": "outage"}}, r"user\[0\].target_rate: is missing"),
        ({"top": {"fading": {"blockage": -1}}}, "fading.blockage"),
        ({"top": {"fading": {"rician": 3}}}, "did you mean 'rician_k_db'"),
        ({"user": {"channel": ([1, 2, 3], [1e-4] * 3)}, "position_error": 0.001}, "position_error: cannot go with"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        pw.place(room(**changes))


def test_a_draw_that_misses_its_targets_counts_as_full_power():
    top = {"fading": {"blockage": 0.1}, "objective": "min_power", "access": "tdma"}
    result = pw.evaluate(room(USERS, 1, top, {"target_rate": 0.01}, pinches=1), [3.0])
    both_clear = np.exp(-0.1 * np.linalg.norm(np.squeeze(USERS) - [3, 0, 3], axis=1).sum())
    assert result.power_dbm == pytest.approx(10 + 10 * np.log10(1 - both_clear), abs=0.1)
