"""The pinch's pattern: the built-in beam, and far fields from files."""

import json
import pickle
import tomllib

import dipoles
import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.explore.edits import CONTROLS
from pinchwave.explore.toml_text import toml_text
from pinchwave.plots.placement import scenario_page
from pinchwave.scenario.path_factor import Path

TOWARDS = dipoles.units(*np.random.default_rng(0).uniform(0, [[180], [360]], (2, 300)))[0]
TOWARDS = np.vstack([TOWARDS, np.eye(3), -np.eye(3)])


def room(pattern, polarization=None, **guide):
    keys = oracle.room(np.array([[5.0, 1, 0]]), height=3, length=8, pinches=2, user={"polarization": polarization})
    keys["waveguide"][0] |= {"pattern": pattern, **guide}
    return keys


@pytest.fixture
def stated(tmp_path):
    def write(text, name="pinch.ffd", along="+x", facing="-z"):  # by default the file's axes are the room's
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return {"file": tmp_path / name, "along": along, "facing": facing}

    return write


def factor(keys, towards=TOWARDS, axis=(1.0, 0.0, 0.0)):
    scenario = pw.Scenario(**keys)
    guide, ones = scenario.waveguide[0], np.ones(len(towards))
    return guide.pattern.factor(Path(0 * towards, 2 * towards, 2 * ones, 0.01, axis, guide, scenario.user[0]))


def test_the_beam_has_the_mean_gain_1_and_its_peak_where_it_leans():
    keys, (cosines, weights) = room({"gain_dbi": "10 dBi", "tilt_deg": 30}), np.polynomial.legendre.leggauss(30)
    sphere = dipoles.units(*np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(0, 360, 6.0)))[0]
    assert (factor(keys, sphere.reshape(-1, 3)) ** 2).reshape(60, 30).mean(axis=0) @ weights == pytest.approx(2)
    aim = np.array([[0.5, 0, -(0.75**0.5)]])
    assert factor(keys, np.vstack([aim, -aim])) ** 2 == pytest.approx([10, 0])
    assert factor(keys, aim * [-1, 1, 1], (-1.0, 0.0, 0.0)) ** 2 == pytest.approx([10])


FILES = {
    "hfss": ("a.ffd", dipoles.ffd),
    "θ from −180 over a whole turn of φ": ("a.ffd", lambda: dipoles.ffd((-180, 180, 73))),
    "θ from −180 over half a turn of φ": ("a.ffd", lambda: dipoles.ffd((-180, 180, 73), (0, 175, 36))),
    "falling θ and φ from −180": ("a.ffd", lambda: dipoles.ffd((180, 0, 37), (-180, 180, 73))),
    "an odd number of φ": ("a.ffd", lambda: dipoles.ffd(phi=(0, 360, 76))),
    "no frequency, and commas": ("A.FFD", lambda: dipoles.ffd(frequencies=()).replace(" ", ",")),
    "three frequencies": ("a.ffd", lambda: dipoles.ffd(frequencies=(27.9e9, 28e9, 29e9))),
    "saved by Windows": ("a.ffd", lambda: dipoles.ffd().replace("\n", "\r\n").encode("utf-16")),
    "cst": ("a.ffs", dipoles.ffs),
    "cst about another point": ("a.ffs", lambda: dipoles.ffs(position=(0.003, 0, 0.02))),
    "cst 2.1": ("a.ffs", lambda: dipoles.ffs().replace("3.0 ", "2.1").replace("// #Frequencies\n1 ", "")),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_give_the_closed_form(stated, kind):
    name, text = FILES[kind]
    found = factor(room(stated(text(), name), [1, 2, -2]))
    assert found == pytest.approx(dipoles.field(TOWARDS) @ [1, 2, -2] / 3, abs=1e-4)


def test_the_axes_of_the_file_and_of_the_guide(stated):
    keys = room(stated(dipoles.ffd(), along="-y", facing="+z"), [0, 0, 1], facing=[0, 1, 0])
    in_file = np.column_stack([-TOWARDS[:, 2], -TOWARDS[:, 0], TOWARDS[:, 1]])
    assert factor(keys) == pytest.approx(-dipoles.field(in_file)[:, 0], abs=1e-4)


@pytest.mark.parametrize("polarization", [[0.6, 0.8, 0], None])
def test_the_backward_wave_has_the_mirrored_field_and_the_same_user(stated, polarization):
    keys, mirror = room(stated(dipoles.ffd()), polarization), np.array([-1, 1, 1])
    p = np.linalg.lstsq(dipoles.field(TOWARDS), factor(keys))[0]
    assert factor(keys, axis=(-1.0, 0.0, 0.0)) == pytest.approx(dipoles.field(TOWARDS * mirror) * mirror @ p, abs=1e-4)


def test_by_default_the_user_takes_the_most_at_the_peak(stated):
    grid = dipoles.units(*np.meshgrid(np.arange(0, 181, 5.0), np.arange(0, 360, 5.0)))[0].reshape(-1, 3)
    peak = grid[np.linalg.norm(dipoles.field(grid), axis=1).argmax()][None]
    swing = np.linalg.norm((np.exp(1j * np.linspace(0, np.pi, 999))[:, None] * dipoles.field(peak)).real, axis=1)
    assert abs(factor(room(stated(dipoles.ffd())), peak)) == pytest.approx([swing.max()], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.ffd", lambda: dipoles.ffd(frequencies=(9e8,)), "a.ffd is for another frequency: its nearest is 0.9 GHz"),
        ("a.ffd", lambda: dipoles.ffd((0, 90, 19)), "a.ffd: covers only 52% of the sphere"),
        ("a.ffd", lambda: dipoles.ffd(phi=(0, 180, 37)), "a.ffd: covers only 51% of the sphere"),
        ("a.ffd", lambda: dipoles.ffd((-180, 180, 181), (0, 0, 1)), "a.ffd: covers too little of the sphere"),
        ("a.ffd", lambda: dipoles.ffd((2.5, 177.5, 36)), "θ is not on even steps"),
        ("a.ffd", lambda: dipoles.ffd()[:-500], "cut short"),
        ("a.ffd", lambda: dipoles.ffd() + "1 2 3 4", "goes on at line 2706"),
        ("a.ffd", lambda: dipoles.ffd().replace(".", ","), "line 4 .* decimal points"),
        ("a.ffd", lambda: dipoles.ffd().rsplit(" ", 1)[0] + " nan", "line 2705 .* finite"),
        ("a.ffd", lambda: dipoles.ffd(frequencies=(28e9, 28e9)), "repeats a frequency"),
        ("a.ffd", lambda: "0 180 7\n0 360 13\n" + "0 0 0 0\n" * 91, "no field"),
        ("a.ffs", lambda: dipoles.ffs().replace("\nFarfield", "\nMultipoles"), "not multipoles"),
        ("a.ffs", lambda: dipoles.ffs().replace("\n1 0 0", "\n0 1 0"), "turned axes"),
        ("a.txt", dipoles.ffd, r"\.ffd or CST's \.ffs"),
    ],
)
def test_bad_files_are_refused_by_name(stated, name, text, cause):
    with pytest.raises(pw.ScenarioError, match=rf"waveguide\[0\].pattern: .*{cause}"):
        pw.Scenario(**room(stated(text(), name)))


def test_doubtful_files_and_keys_warn(stated):
    with pytest.warns(pw.ScenarioWarning, match=r"lacks 1.[12].% of the sphere"):
        pw.Scenario(**room(stated(dipoles.ffd((0, 165, 34)))))
    with pytest.warns(pw.ScenarioWarning, match="put the pinch at the origin"):
        pw.Scenario(**room(stated(dipoles.ffs(position=(0, 0, 0.04)).replace("4.000000000e-02\n", "0\n", 1), "a.ffs")))
    with pytest.warns(pw.ScenarioWarning, match="polarization: has no effect"):
        pw.Scenario(**room({"gain_dbi": 3}, [0, 1, 0]))


def test_bad_keys(stated):
    good = stated(dipoles.ffd())
    for keys, cause in [
        (room({"file": good["file"], "along": "+z"}), "pattern.facing: is missing"),
        (room(good | {"facing": "-x"}), "pattern.facing: is on the same axis"),
        (room(good | {"gain_dbi": 3}), "pattern.gain_dbi: is for the built-in beam"),
        (room(good | {"file": "absent.ffd"}), "absent.ffd: cannot be read"),
        (room(good, [0, 0, 0]), "polarization: is zero"),
        (room("pinch.ffd"), "pattern: write"),
        (room({"gain_dbi": 3}, facing=[2, 0, 0]), "facing: .* does not point away"),
    ]:
        with pytest.raises(pw.ScenarioError, match=cause):
            pw.Scenario(**keys)


def test_a_scenario_finds_its_file_and_then_stands_alone(stated, tmp_path):
    pattern = stated(dipoles.ffd(frequencies=(27e9, 28e9)))
    (tmp_path / "room.json").write_text(json.dumps(room(pattern | {"file": "pinch.ffd"})))
    scenario = pw.load(tmp_path / "room.json")
    pattern["file"].unlink()
    for copy in pw.load(tomllib.loads(toml_text(scenario))), pickle.loads(pickle.dumps(scenario)):
        assert copy == scenario
        assert pw.channels(copy, [3, 4]).tolist() == pw.channels(scenario, [3, 4]).tolist()


def test_a_study_follows_the_contents_and_the_carrier(stated):
    study = {"methods": ["uniform"], "drops": 1, "sweep": {"frequency": [27e9, 28e9]}}
    texts = [dipoles.ffd(frequencies=pair) for pair in [(27e9, 28e9), (27e9, 28e9), (27.001e9, 28e9)]]
    texts.append(dipoles.ffd(frequencies=()))
    texts.append(texts[-1].replace("e+00", "e-01", 50))
    results = [pw.sweep(pw.load(room(stated(text)) | {"study": study})) for text in texts]
    ids = [result.attrs["study_id"] for result in results]
    assert ids[0] == ids[1] and len(set(ids)) == 4
    own, flat = (results[n].rate.values.ravel() for n in (0, 3))
    assert own[1] == pytest.approx(flat[1]) and abs(own[0] - flat[0]) > 0.01


def test_the_page_has_sliders_for_the_beam():
    scenario = CONTROLS["waveguide.pattern.tilt_deg"].set(pw.Scenario(**room(None)), "40")
    scenario = CONTROLS["waveguide.pattern.gain_dbi"].set(scenario, "9")
    assert scenario.waveguide[0].pattern.to_dict() == {"gain_dbi": 9, "tilt_deg": 40}


def test_the_figure_shows_the_beam():
    scenario = pw.Scenario(**room({"gain_dbi": 10, "tilt_deg": 60}))
    figure = scenario_page(scenario, pw.evaluate(scenario, [2, 3]))
    angles, gains = next(ax for ax in figure.axes if ax.name == "polar").lines[0].get_data()
    assert (np.degrees(angles[gains.argmax()]), gains.max()) == pytest.approx((60, 10))
