"""The page's model, without Bokeh or a browser."""

import json
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pinchwave as pw
from pinchwave.explore import edits, panels
from pinchwave.explore import explorer as explorer_module
from pinchwave.explore.edits import CONTROLS
from pinchwave.explore.explorer import Explorer, State, routing_warnings
from pinchwave.explore.floor import Floor, snr_map
from pinchwave.explore.toml_text import toml_text

ROOM = edits.first_room()
GUIDE = ROOM.waveguide[0].replace(pinches=4)
SMALL = ROOM.replace(waveguide=GUIDE)
TABLE = pw.ChannelTable(np.arange(1, 9) / 3, 1e-4 * np.exp(1j * np.arange(8)))
MEASURED = SMALL.replace(user=pw.User(channel=TABLE), obstacle=None)
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


def until(condition):
    deadline = time.monotonic() + 400  # enough to compile
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def explorer():
    with routing_warnings():
        explorer = Explorer(SMALL, lambda: None)
        explorer.start()
        until(lambda: explorer.state.placed)
        yield explorer
        explorer.close()


@pytest.mark.parametrize("source", [ROOM, MEASURED, *EXAMPLES], ids=lambda source: getattr(source, "name", "built"))
def test_the_toml_reads_back_exactly(source):
    scenario = pw.load(source)
    keys = tomllib.loads(toml_text(scenario))
    assert keys["format"] == 1
    assert pw.load(keys).to_dict() == scenario.to_dict() | {"format": 1}


def test_the_command_line_gives_the_pages_figures(explorer, run):
    guide = GUIDE.replace(keep_out=[[5.9, 6.2]], min_spacing="0.7 lambda", radiated=0.8)
    explorer.edit(lambda s: s.replace(waveguide=guide, user=pw.User(antennas=[[1, 1, 0], [1.5, 1.2, 0.3]])))
    explorer.edit(lambda s: edits.move_user(s, 0, 6.07, -1.3))
    explorer.edit(lambda s: CONTROLS["frequency"].set(s, "17.3"))
    until(lambda: explorer.state.settled)
    Path("saved.toml").write_text(toml_text(explorer.state.scenario))
    compared, grades = json.loads(run("compare", "saved.toml", "--json").stdout), explorer.state.grades
    assert pw.load("saved.toml").waveguide[0].min_spacing == pytest.approx(0.7 * 299_792_458 / 17.3e9)
    assert compared["results"][0]["positions"] == explorer.state.design.result.positions.tolist()
    assert compared["bound_snr_db"] == grades.bound
    assert {row["method"]: row["snr_db"] for row in compared["results"]} == grades.values
    assert {row["method"]: row["gap_db"] for row in compared["results"]} == grades.gaps


@pytest.mark.parametrize(
    ("key", "text", "shown", "read", "value"),
    [
        ("frequency", "60", "60", lambda s: s.frequency, 60e9),
        ("frequency", "3500 MHz", "3.5", lambda s: s.frequency, 3.5e9),
        ("waveguide.pinches", "auto", "auto", lambda s: s.waveguide[0].pinches, "auto"),
        ("user.count", "3", "3", lambda s: [x for x, _, _ in s.user[0].antennas], [7.7, 8, 8.3]),
        ("waveguide.attenuation_db_per_m", "0.08", "0.08", lambda s: s.waveguide[0].attenuation_db_per_m, 0.08),
        ("user.location_error", "7", "7", lambda s: s.user[0].location_error, (0.07,) * 3),
        ("fading.blockage", "0.1", "0.1", lambda s: s.fading.blockage, 0.1),
        ("fading.blockage", "0", "0", lambda s: s.fading, None),
    ],
)
def test_a_control_sets_its_key(key, text, shown, read, value):
    scenario = CONTROLS[key].set(ROOM, text)
    assert (read(scenario), CONTROLS[key].text(scenario)) == (value, shown)


@pytest.mark.parametrize("key", CONTROLS)
@pytest.mark.parametrize("text", ["", "-1000", "nan", "many", "1e400", "1,5"])
def test_a_control_refuses_nonsense(key, text):
    with pytest.raises(pw.ScenarioError):
        CONTROLS[key].set(ROOM, text)


def test_more_antennas_keep_the_line():
    slanted = CONTROLS["user.count"].set(ROOM.replace(user=pw.User(antennas=[[1, 1, 0], [2, 3, 1]])), "3")
    assert np.allclose(slanted.user[0].antennas, [[1, 1, 0], [1.5, 2, 0.5], [2, 3, 1]])
    scenario = ROOM.replace(user=pw.User(center=[5, 1, 0]))
    for count in "2", "8":
        scenario = CONTROLS["user.count"].set(scenario, count)
    assert np.allclose(np.diff(scenario.user[0].antennas, axis=0), [scenario.wavelength / 2, 0, 0])
    with pytest.raises(pw.ScenarioError, match="not evenly spaced"):
        CONTROLS["user.count"].set(ROOM.replace(user=pw.User(antennas=[[1, 1, 0], [2, 1, 0], [2, 2, 0]])), "4")


def test_things_are_added_on_the_floor_and_removed():
    floor = Floor.around(ROOM)
    fuller = edits.add_obstacle(edits.add_user(ROOM, floor), floor)
    for x, y, _ in fuller.user[1].center, fuller.obstacle[1].min, fuller.obstacle[1].max:
        assert 0 < x - floor.left < floor.width and 0 < y - floor.bottom < floor.depth
    assert edits.remove_obstacle(edits.remove_user(fuller)).to_dict() == ROOM.to_dict() | {"objective": "min_rate"}
    with pytest.raises(pw.ScenarioError, match="last one stays"):
        edits.remove_user(ROOM)


def test_a_channel_table_is_not_moved_or_retuned():
    for change in (
        lambda s: edits.move_user(s, 0, 1, 1),
        lambda s: edits.add_user(s, Floor.around(s)),
        lambda s: CONTROLS["frequency"].set(s, "30"),
        lambda s: CONTROLS["user.count"].set(s, "2"),
    ):
        with pytest.raises(pw.ScenarioError, match="channel table"):
            change(MEASURED)


def test_the_map_is_the_snr_of_the_moved_user():
    scenario = CONTROLS["waveguide.attenuation_db_per_m"].set(SMALL, "0.1")
    result, floor = pw.place(scenario), Floor.around(scenario)
    snr_db = snr_map(scenario, result, 0, floor)
    cells = floor.cells(snr_db.shape[1])
    assert np.isneginf(snr_db).any()  # the obstacle's shadow
    for row, column in np.random.default_rng(0).permutation(np.argwhere(np.isfinite(snr_db)))[:10]:
        moved = edits.move_user(scenario, 0, *cells[row, column])
        assert snr_db[row, column] == pytest.approx(pw.evaluate(moved, result.positions).snr_db, abs=1e-6)


def test_the_map_adds_guides_and_segments_in_phase():
    other = pw.Waveguide(feed=[0, 4, 3], end=[15, 5, 3], n_eff=1.5, pinches=2, attenuation_db_per_m=0.2, segments=3)
    scenario = SMALL.replace(waveguide=[GUIDE, other], user=pw.User(center=[8, 2.5, 0]))
    result = pw.place(scenario, "uniform")
    around_the_user = Floor(8 - 1e-10, 2.5 - 1e-10, 2e-10, 2e-10)
    assert snr_map(scenario, result, 0, around_the_user) == pytest.approx(result.snr_db, abs=1e-5)


def test_an_impossible_setting_keeps_the_last_good_state(explorer):
    explorer.edit(lambda s: CONTROLS["waveguide.pinches"].set(s, "9000"))
    assert "too short" in explorer.state.error
    assert explorer.state.scenario is SMALL
    explorer.edit(lambda s: CONTROLS["waveguide.pinches"].set(s, "3"))
    until(lambda: explorer.state.placed)
    assert (explorer.state.error, len(explorer.state.design.result.positions)) == ("", 3)


def test_a_failed_search_goes_back(explorer, monkeypatch):
    def refuse(scenario, *other_method):
        if other_method:
            return pw.place(scenario, *other_method)
        raise pw.ScenarioError("needs too much memory")

    monkeypatch.setattr(explorer_module, "place", refuse)
    explorer.edit(lambda s: edits.move_user(s, 0, 3, 1))
    until(lambda: explorer.state.error and explorer.state.settled)
    assert explorer.state.scenario is SMALL


def test_stale_work_is_dropped(explorer, monkeypatch):
    gate, placed = threading.Event(), []

    def slow_place(scenario, *other_method):
        if other_method:
            return pw.place(scenario, *other_method)
        placed.append(scenario.user[0].center[0])
        gate.wait()
        return pw.place(scenario)

    until(lambda: explorer.state.settled)
    monkeypatch.setattr(explorer_module, "place", slow_place)
    for x in range(1, 6):
        explorer.edit(lambda s, x=x: edits.move_user(s, 0, x, 1))
        until(lambda: placed)
    assert 'class="stale"' in panels.comparison(explorer.state)
    gate.set()
    until(lambda: explorer.state.settled)
    assert placed == [1, 5]
    assert explorer.state.grades.bound == pw.bound(edits.move_user(SMALL, 0, 5, 1))


def test_a_second_user_is_served_too(explorer):
    explorer.edit(lambda s: edits.add_user(s, explorer.floor))
    until(lambda: explorer.state.placed)
    assert explorer.state.design.result.user_rates.min() > 5 and not explorer.state.design.warnings
    explorer.edit(lambda s: s.replace(objective="sum_rate"))
    until(lambda: explorer.state.placed)
    assert "unserved" in panels.status(explorer.state)


@pytest.mark.parametrize("retyped", [False, True])
def test_a_long_search_is_given_up(explorer, monkeypatch, retyped):
    gate, stuck = threading.Event(), []

    def slow_place(scenario, *other_method):
        if scenario.waveguide[0].pinches == 44:
            stuck.append(threading.current_thread())
            gate.wait()
        return pw.place(scenario, *other_method)

    monkeypatch.setattr(explorer_module, "place", slow_place)
    explorer.edit(lambda s: CONTROLS["waveguide.pinches"].set(s, "44"))
    until(lambda: stuck)
    if retyped:
        explorer.edit(lambda s: CONTROLS["waveguide.pinches"].set(s, "4"), at_once=True)
    else:
        explorer.cancel()
    until(lambda: explorer.state.settled)
    gate.set()
    stuck[0].join()
    assert explorer.state.settled and len(explorer.state.design.result.positions) == 4


def test_a_comparison_that_was_given_up_stays_unheard(monkeypatch):
    """Cancelling returns to its scenario, so its few figures could replace the complete ones."""
    gate, comparing, placing, settled = threading.Event(), [], [], []

    def slow_place(scenario, *other_method):
        if (other_method and not comparing) or scenario is not SMALL:
            (comparing if other_method else placing).append(threading.current_thread())
            gate.wait()
        return pw.place(SMALL, *other_method)

    monkeypatch.setattr(explorer_module, "place", slow_place)
    explorer = Explorer(SMALL, lambda: settled.append(explorer.state.settled))
    explorer.start()
    until(lambda: comparing)
    explorer.edit(lambda s: edits.move_user(s, 0, 5, 1))
    until(lambda: placing)
    explorer.cancel()
    until(lambda: any(settled))
    gate.set()
    comparing[0].join()
    explorer.close()
    assert all(settled[settled.index(True) :])


def test_a_warning_reaches_the_page(explorer):
    explorer.edit(lambda s: edits.move_user(s, 0, 12, -1.7))  # into the obstacle
    until(lambda: explorer.state.settled)
    assert "fully blocked" in panels.status(explorer.state)
    assert 'data-figure="rate">0.00<' in panels.headline(explorer.state)


def test_a_message_stays_text():
    assert "&lt;b&gt;" in panels.status(State(ROOM, error="cannot read '<b>'"))
