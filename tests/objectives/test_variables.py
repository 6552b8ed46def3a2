"""Objectives with variables and constraints, against answers that are known another way."""

import json

import numpy as np
import problems
import pytest
from problems import gains, room, sdma_rates

import pinchwave as pw
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem
from pinchwave.search.stated import search as stated

pytestmark = pytest.mark.filterwarnings("ignore:with .sdma., the best sum")
BEAMS = {"W": pw.Variable(("guides", "users"), "ball")}
SHARE = {"share": pw.Variable((), (0, 1))}
SUM_RATE = pw.Objective(lambda t: sdma_rates(t).sum(1), BEAMS)
X = [3.0, 4.0, 5.0, 6.0, 7.0, 8.0]


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(stated, "_EVALUATIONS", stated._EVALUATIONS / 10)


def both(problem, seed=0):
    keys, objective, known = problem(seed)
    objective["variables"] = {name: pw.Variable(*v) for name, v in objective["variables"].items()}
    return pw.Scenario(**keys, objective=pw.Objective(**objective)), pw.Scenario(**keys | known)


def with_guides(keys, **more):
    return keys | {"waveguide": [guide | more for guide in keys["waveguide"]]}


@pytest.mark.parametrize("problem", problems.PROBLEMS)
def test_optimal_and_evaluate_reach_the_known_answer(problem):
    own, known = both(problem)
    best, found = pw.place(known), pw.place(own)
    given, again = pw.evaluate(own, best.positions), pw.evaluate(known, found.positions)
    sign, allowed = (-1, 0.2) if problem is problems.least_power else (1, 0.02 * best.value)
    assert found.feasible
    assert found.value > sign * best.value - allowed
    assert given.value == pytest.approx(sign * best.value, rel=2e-3)
    assert found.value == pytest.approx(sign * again.value, rel=2e-3)


def test_the_reported_variables_give_the_value_and_keep_the_constraints():
    own, _ = both(problems.least_power)
    many = pw.place_many(own, [[[3, 1, 0], [9, -2, 0]], [[4, 3, 0], [5, -2, 0]]], effort=0.1)
    heard = 1e10 * abs(many.user_channels[:, :, 0] @ many.variables["W"]) ** 2
    rates = np.log2(heard.sum(2) + 1) - np.log2(heard[:, [0, 1], [1, 0]] + 1)
    assert many.constraints["rates"] == pytest.approx(rates - 4, abs=1e-9)
    assert (rates > 4 - 1e-6).all()
    assert many.value == pytest.approx(-10 - 20 * np.log10(np.linalg.norm(many.variables["W"], axis=(1, 2))))
    assert np.shape(json.loads(json.dumps(many.to_dict()))["variables"]["W"]) == (2, 2, 2, 2)


def test_a_constraint_that_cannot_hold_is_named():
    constraints = {"easy": lambda t: t.variables["share"], "hard": lambda t: t.variables["share"] - t.parameters["a"]}
    objective = pw.Objective(lambda t: -t.variables["share"], SHARE, constraints, {"a": 1.5})
    with pytest.warns(pw.ScenarioWarning, match="constraint 'hard'"):
        result = pw.evaluate(pw.Scenario(**room(0, 2, 3, 2, 10), objective=objective), X)
    assert not result.feasible
    assert result.constraints["hard"] == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "keys",
    [
        {"sites": {"step": 0.25}},
        {"keep_out": [[1, 9]], "segments": 1},
        {"pattern": {"gain_dbi": 8, "tilt_deg": 60}},
        {"through_phase_deg": 9, "reflection_db": -26, "radiated": 0.5},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_it_combines_with_the_hardware(keys):
    known = pw.Scenario(**with_guides(room(1, 2, 2, 2, 10), **keys))
    found = pw.place(known.replace(objective=SUM_RATE), effort=0.3)
    assert found.value == pytest.approx(pw.evaluate(known, found.positions).value, rel=1e-4)
    assert found.value > 0.98 * pw.place(known).value


def test_it_combines_with_channel_tables():
    keys, h = with_guides(room(0, 1, 2, 2, 10), segments=2), np.random.default_rng(0).normal(size=(2, 12, 2))
    tables = [{"channel": pw.ChannelTable(np.arange(12) + 0.5, own @ [1e-4, 1e-4j])} for own in h]
    known = pw.Scenario(**keys | {"user": [user | table for user, table in zip(keys["user"], tables, strict=True)]})
    assert pw.place(known.replace(objective=SUM_RATE)).value == pytest.approx(pw.place(known).value, 1e-4)


@pytest.mark.parametrize("keys", [{"segments": 2}, {"sites": {"step": 0.5}}], ids=lambda keys: next(iter(keys)))
def test_a_saved_study_with_arrays_agrees_with_the_built_in_objective(keys, tmp_path):
    methods, region = ["uniform", "fixed-array", "central-array"], {"min": [0, -3, 0], "max": [12, 3, 0]}
    study = {"methods": methods, "drops": 1, "region": region}
    known = pw.Scenario(**with_guides(room(0, 2, 2, 2, 10), **keys), study=study)
    found = pw.sweep(known.replace(objective=SUM_RATE))
    pw.save_results(found, tmp_path / "results.nc")
    assert pw.load_results(tmp_path / "results.nc").identical(found)
    assert found.value.values == pytest.approx(pw.sweep(known).rate.values, rel=1e-3)
    assert np.isfinite(found.variable_W).sum(found.variable_W.dims[1:]).values.tolist() == [
        2 * signals * keys.get("segments", 1) for signals in (2, 4, 2)
    ]


@pytest.mark.parametrize(
    ("method", "options"),
    [("element-wise", {}), ("particle-swarm", {"iterations": 5}), ("central-array", {}), ("fixed-array", {})],
)
def test_every_method_gets_the_best_variables(method, options):
    known = pw.Scenario(**room(0, 2, 3, 2, 10))
    found = pw.place(known.replace(objective=SUM_RATE), method, **options)
    same = pw.place(known, method) if "array" in method else pw.evaluate(known, found.positions)
    assert found.value == pytest.approx(same.value, rel=1e-4)


def test_a_beam_that_does_not_fit_the_fixed_array_is_refused():
    with pytest.raises(pw.NotApplicableError, match=r"'W' \(2, 2\) does not fit.*\"guides\""):
        pw.place(both(problems.sum_rate)[0], "fixed-array")


def test_the_search_is_seeded_and_never_ends_below_a_start():
    own, known = both(problems.noma)
    start, problem = pw.place(known).positions, Problem.of(own)
    first, second = (stated.search(problem, 0.01, 3, [Placements(start[None])]).positions[0] for _ in range(2))
    assert np.array_equal(first, second)
    assert pw.evaluate(own, first).value >= pw.evaluate(own, start).value - 1e-6


def test_pinch_channels_add_up_to_the_channels():
    def apart(t):
        return gains(t).sum(1) + 1e12 * abs(t.pinch_channels.reshape(-1, 2, 1, 2, 3).sum(4) - t.channels).max((1, 2, 3))

    scenario = pw.Scenario(**room(0, 2, 3, 2, 10), objective=lambda t: gains(t).sum(1))
    found = pw.place(scenario.replace(objective=apart), "element-wise")
    assert found.value == pytest.approx(pw.evaluate(scenario, found.positions).value, rel=1e-5)


def test_a_chance_constraint_holds_in_fresh_draws():
    """Under Rayleigh fading the SNR is exponential, so the least power for an outage of 0.1 has a closed form."""

    def served(t):
        return (t.variables["share"][:, None] * t.transmit_snr * abs(t.channels[..., 0, 0, 0]) ** 2 > 10).mean(1) - 0.9

    objective = pw.Objective(lambda t: -t.variables["share"], SHARE, {"served": served}, over_draws=True)
    clear = pw.Scenario(**room(0, 1, 1, 1, 10))
    found = pw.place(clear.replace(objective=objective, fading={"rician_k_db": -60}))
    least = -10 / np.log(0.9) / 10 ** (pw.place(clear).snr_db / 10)
    assert found.feasible
    assert least < found.variables["share"] < 1.3 * least  # the margin of three standard errors costs power


def test_a_quantile_reaches_that_of_one_guide_for_each_user():
    """A fixed beam cannot null scatter. Placements that suit SDMA, whose beams follow the draws, end 7% lower."""

    def tenth(t, beams):
        heard = t.transmit_snr * abs(t.channels[:, :, :, 0] @ beams) ** 2
        own = np.einsum("bdkk->bdk", heard)
        return np.quantile(np.log2(1 + own / (heard.sum(3) - own + 1)).min(2), 0.1, axis=1)

    wdma = pw.Scenario(**room(0, 2, 3, 2, 10), fading={"rician_k_db": 15})
    fixed = pw.Objective(lambda t: tenth(t, np.eye(2) / 2**0.5), over_draws=True)
    x = pw.place(wdma.replace(access="wdma", objective="min_rate"), effort=0.1).positions
    free = pw.Objective(lambda t: tenth(t, t.variables["W"][:, None]), BEAMS, over_draws=True)
    known = pw.evaluate(wdma.replace(objective=fixed), x).value
    assert pw.place(wdma.replace(objective=free), effort=0.1).value > 0.98 * known > 7


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_the_worst_tenth_has_its_closed_form_though_one_draw_has_none():
    """Under Rayleigh fading the worst tenth of the SNRs has a mean of 1 + 9·ln 0.9 times that of all."""

    def worst(t):
        snr = np.sort(t.transmit_snr * (abs(t.channels[:, :, 0, 0]) ** 2).sum(2), axis=1)
        return snr[:, : snr.shape[1] // 10].mean(1)

    clear = pw.Scenario(**room(0, 1, 1, 1, 10))
    found = pw.place(clear.replace(objective=pw.Objective(worst, over_draws=True), fading={"rician_k_db": -60}))
    assert found.value == pytest.approx((1 + 9 * np.log(0.9)) * 10 ** (pw.place(clear).snr_db / 10), rel=0.02)


def test_without_over_draws_the_variables_suit_the_mean():
    """The mean square error of a guess at the gain is least for the mean gain, and is then its variance."""
    clear, guess = pw.Scenario(**room(0, 1, 1, 1, 10)), {"guess": pw.Variable((), (0, 3))}
    mean = 10 ** (pw.evaluate(clear, [5.0]).snr_db / 10)
    objective = pw.Objective(lambda t: -((gains(t)[:, 0] / mean - t.variables["guess"]) ** 2), guess)
    found = pw.evaluate(clear.replace(objective=objective, fading={"rician_k_db": -60}), [5.0])
    assert (found.variables["guess"], found.value) == pytest.approx((1, -1), rel=0.03)


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (lambda t: 1 / 0, "raised ZeroDivisionError"),
        (lambda t: t.channels[:, 0], "returned complex"),
        (lambda t: gains(t).sum(), r"returned shape \(\)"),
        (lambda t: gains(t) > 1, "returned True and False"),
    ],
)
def test_a_faulty_constraint_is_named(constraint, words):
    scenario = pw.Scenario(**room(0, 2, 3, 2, 10), objective=pw.Objective(SUM_RATE.function, BEAMS, {"c": constraint}))
    with pytest.raises(pw.ScenarioError, match=f"constraint 'c': {words}"):
        pw.evaluate(scenario, X)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pw.Variable(0, "ball"), "not a shape"),
        (lambda: pw.Variable(2, "simplx"), "simplex"),
        (lambda: pw.Variable(2, (0, np.inf)), "finite"),
        (lambda: pw.Objective(len, {"W": (2, "ball")}), "pw.Variable"),
        (lambda: pw.Objective(len, constraints=[len]), "dict by name"),
        (lambda: pw.Scenario(**with_guides(room(0, 1, "auto", 2, 0), sites={"step": 1}), objective=SUM_RATE), "auto"),
        (
            lambda: pw.place(
                pw.Scenario(**with_guides(room(0, 1, 2, 2, 0), radiation="adjustable"), objective=SUM_RATE)
            ),
            "adjustable",
        ),
    ],
)
def test_bad_statements_are_refused(make, words):
    with pytest.raises(pw.ScenarioError, match=words):
        make()
