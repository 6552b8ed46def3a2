"""The user's own function on every path, and where the bound does not apply."""

import json
import threading
import tracemalloc
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
from typer.testing import CliRunner

import pinchwave as pw
from pinchwave.channel.link import Link, mean_gain
from pinchwave.channel.randomness import unit_draws
from pinchwave.cli import app
from pinchwave.explore.toml_text import toml_text
from pinchwave.study.coverage import coverage_of

ANTENNAS = np.array([[2.9, 2, 1], [3.15, 2.1, 1]])
STUDY = {"drops": 3, "region": {"min": [1, 1, 1], "max": [5, 2, 1]}}


def absorption(path):
    return np.exp(-0.3 * path.distance)


def floor_bounce(path):
    longer = np.linalg.norm(path.pinch - path.antenna * [1, 1, -1], axis=-1)
    return 1 - 0.7 * path.distance / longer * np.exp(-2j * np.pi * (longer - path.distance) / path.wavelength)


def column(path):
    ray, centre = (path.pinch - path.antenna)[..., :2], [3, 1] - path.antenna[..., :2]
    nearest = np.clip((centre * ray).sum(axis=-1) / (ray * ray).sum(axis=-1), 0, 1)[..., None] * ray
    return np.linalg.norm(centre - nearest, axis=-1) > 0.3


def antenna_pattern(path):
    return 4 * np.sinc(8 * ((path.pinch - path.antenna)[..., 0] / path.distance - 0.5))


def slit(path):
    """So narrow that a coarse table has no node in it."""
    return np.where(abs(path.pinch[..., 0] - 4.33) < 0.012, 1, 0.1)


def room(propagation=None, top=None, **guide):
    top = {"propagation": propagation} | (top or {})
    return pw.load(oracle.room(ANTENNAS, height=3, length=6, top=top, **({"pinches": 4} | guide)))


def in_the_air(function, x, antennas=ANTENNAS):
    """The channel from pinches at x, shaped (pinches, antennas), without the guide's phase."""
    pinch, antenna = np.broadcast_arrays(np.outer(x, [1, 0, 0])[:, None] + [0, 0, 3], antennas)
    r, wavelength = np.linalg.norm(pinch - antenna, axis=-1), oracle.WAVELENGTH
    factor = function(SimpleNamespace(pinch=pinch, antenna=antenna, distance=r, wavelength=wavelength))
    return factor * wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * r / wavelength)


@pytest.mark.parametrize("function", [absorption, floor_bounce, column, antenna_pattern, slit])
def test_the_design_is_as_good_as_on_a_fine_table_and_is_scored_on_the_function(function):
    result, x = pw.place(room(function)), np.arange(0, 6, oracle.WAVELENGTH / 24)
    h = np.exp(-2j * np.pi * 1.4 * result.positions / oracle.WAVELENGTH) @ in_the_air(function, result.positions)
    assert result.snr_db == pytest.approx(120 + 20 * np.log10(np.linalg.norm(h) / 2), abs=1e-8)
    assert result.snr_db > pw.place(room().replace(user={"channel": (x, in_the_air(function, x))})).snr_db - 0.05


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda path: np.sqrt(path.pinch[..., 0] - 1), r"propagation <lambda>: returned NaN .* from \[0.0, 0.0, 3.0\]"),
        (lambda path: path.pinch, "returned shape .* as one array shaped"),
        (lambda path: None, "returned None"),
        (lambda path: path.angle, "raised AttributeError.*it is called with one path"),
        ("absorption", "propagation: 'absorption' is not a function"),
    ],
)
def test_faults_are_named(function, message):
    with pytest.raises(pw.ScenarioError, match=message):
        pw.place(room(function))


def test_a_ripple_that_the_band_averages_out_is_not_chased():
    scenario = room(floor_bounce, {"bandwidth": 1e9})
    unaware = pw.evaluate(scenario, pw.place(scenario.replace(propagation=None)).positions)
    assert pw.place(scenario).snr_db > unaware.snr_db


def test_a_search_sees_the_function_at_each_drawn_place():
    scenario, x = room(floor_bounce, pinches=1), np.array([3.3])
    link = Link.of(scenario.replace(user=scenario.user[0].replace(location_error=[0, 0, 0.03])))
    shifts = unit_draws(127)[:, 2, None] * [0, 0, 0.03]
    gains = [np.linalg.norm(in_the_air(floor_bounce, x, ANTENNAS + shift)) ** 2 for shift in shifts]
    assert mean_gain(link, x, np.ones(1), 127) / np.mean(gains) == pytest.approx(1, abs=1e-3)


def test_it_may_change_what_it_gets():
    def in_place(path):
        path.antenna[..., 2] *= -1
        path.distance[...] *= -0.3
        return np.exp(path.distance)

    assert pw.place(room(in_place)).snr_db == pw.place(room(absorption)).snr_db


def test_it_is_refused_with_a_channel_table_and_in_a_file():
    with pytest.raises(pw.ScenarioError, match="no pattern or other factor applies"):
        room(absorption, pinches=1).replace(user={"channel": ([1.0, 2.0], [1e-4, 1e-4j])})
    with pytest.raises(pw.ScenarioError, match="propagation: is a function, which a file cannot hold"):
        toml_text(room(absorption))
    saved = json.loads(pw.sweep(room(absorption, {"study": STUDY})).attrs["study"])
    with pytest.raises(pw.ScenarioError, match="'function absorption' is not a function; a file cannot hold one"):
        pw.load(saved)


def test_many_places_take_little_memory_and_the_callers_thread():
    threads = set()
    scenario = room(lambda path: threads.add(threading.get_ident()) or absorption(path), {"study": STUDY})
    pw.sweep(scenario)
    coverage_of(scenario, 0, 0.01)
    tracemalloc.start()
    pw.place_many(scenario, ANTENNAS + np.linspace(0, 1, 60)[:, None, None])  # whose tables would take 26 MB
    coverage_of(scenario, 0, 0.02)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6
    assert threads == {threading.get_ident()}


def test_a_checkpoint_notices_another_function(tmp_path):
    def snr_db(share):
        scenario = room(lambda path: np.full(path.distance.shape, share), {"study": STUDY})
        return pw.sweep(scenario, checkpoint=tmp_path).snr_db.values

    assert snr_db(1.0) - snr_db(0.1) == pytest.approx(20, abs=0.01)
    files = set(tmp_path.iterdir())
    snr_db(0.1)
    assert set(tmp_path.iterdir()) == files


@pytest.mark.parametrize(
    ("keys", "why"), [({"propagation": slit}, "own propagation"), ({"reflection_db": -30}, "reflect")]
)
def test_all_carries_on_without_the_bound(keys, why):
    scenario = room(top={"study": STUDY}, **keys)
    for bound in pw.bound, pw.rate_bound:
        with pytest.raises(pw.NotApplicableError, match=f"bound: does not apply.*{why}"):
            bound(scenario)
    table = pw.compare(scenario, ["optimal", "uniform"])
    assert table.gap_db.isna().all()
    assert why in table.attrs["no_bound"]
    with pytest.warns(pw.ScenarioWarning, match=f"skipped the bound.*{why}"):
        assert set(pw.sweep(scenario, bound=True)) == {"rate", "snr_db"}


@pytest.mark.parametrize("command", [["place"], ["evaluate", "1", "2"], ["compare", "--methods", "uniform"]])
def test_the_commands_say_why_there_is_no_bound(tmp_path, command):
    (file := tmp_path / "room.json").write_text(json.dumps(room(reflection_db=-30, pinches=2).to_dict()))
    done = CliRunner().invoke(app, [command[0], str(file), *command[1:]])
    assert done.exit_code == 0, done.output
    assert "does not apply to pinches that reflect" in done.output
