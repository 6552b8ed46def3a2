import numpy as np
import pytest
from matplotlib.figure import Figure

import pinchwave as pw
from pinchwave.plots.placement import arrival_phases, span_points

GUIDE = {"length": 20, "height": 4, "n_eff": 1.4, "pinches": 4}
ROOM = pw.Scenario(frequency=28e9, power_dbm=30, noise_dbm=-90, waveguide=GUIDE, user={"center": [10, 1, 0]})


def new_axes():
    return Figure(figsize=(3.5, 2.7), layout="constrained").add_subplot()


@pytest.mark.parametrize("segments", [1, 2])
def test_phases_are_those_of_the_formula_against_each_feeds_sum(segments):
    room = ROOM.replace(waveguide=GUIDE | {"segments": segments, "pinches": 4 // segments})
    x = np.array([8.1, 9.3, 10.4, 12.0])
    r = np.sqrt((x - 10) ** 2 + 17)
    a = (np.exp(-2j * np.pi * (r + 1.4 * x) / room.wavelength) / r).reshape(segments, -1)
    ax = pw.plots.pinches(room, pw.evaluate(room, x), ax=new_axes())
    assert ax.lines[-1].get_ydata() == pytest.approx(np.angle(a / a.sum(1, keepdims=True), deg=True).ravel(), abs=1e-3)


def test_each_slot_is_in_phase_at_its_own_user():
    users = [{"center": [15, 1, 0]}, {"center": [4, -2, 0]}]
    room = ROOM.replace(user=users, placement="per_slot", slots="equal")
    marks = arrival_phases(room, pw.place(room), 0)
    assert [(name, round(x.mean())) for name, _, x, _ in marks] == [("at user 0", 15), ("at user 1", 4)]
    assert max(abs(degrees).max() for *_, degrees in marks) < 5


def test_a_broken_axis_keeps_the_order_and_spreads_the_groups():
    ax, x = new_axes(), np.array([2, 2.01, 2.02, 15, 15.01, 15.02])
    span_points(ax, x, 0.02)
    points = ax.transData.transform(np.column_stack([x, 0 * x]))
    assert np.diff(points[:, 0]).min() > 0.05 * ax.bbox.width
    assert ax.transData.inverted().transform(points)[:, 0] == pytest.approx(x)


def test_the_title_stands_clear_of_the_legend():
    ax = pw.plots.layout(ROOM.replace(user=[{"center": [k, 1, 0]} for k in range(6)]), ax=new_axes())
    ax.figure.draw_without_rendering()
    assert ax.get_title() == "From the top"
    assert ax.title.get_window_extent().y0 >= ax.get_legend().get_window_extent().y1


def test_an_outage_that_was_never_seen_is_marked_and_not_joined():
    region = {"min": [0, -5, 0], "max": [20, 5, 0]}
    study = {"methods": ["uniform"], "drops": 30, "region": region, "sweep": {"power_dbm": [-20, 80]}}
    ax = pw.plots.outage(pw.sweep(ROOM.replace(study=study)), 5, ax=new_axes())
    *_, curve, arrowheads = ax.lines
    assert np.isfinite(ax.transData.transform(curve.get_xydata())[:, 1]).tolist() == [True, False]
    assert arrowheads.get_xdata().tolist() == [80]
    assert ax.get_xlim()[1] > 80


def test_a_long_title_stays_on_the_figure_and_all_ticks_are_small():
    study = {"methods": ["uniform"], "drops": 12, "region": {"min": [0, -5, 0], "max": [20, 5, 0]}}
    room = ROOM.replace(user={"center": [10, 1, 0], "target_rate": 40}, study=study | {"sweep": {"power_dbm": [20]}})
    with pytest.warns(pw.ScenarioWarning):
        ax = pw.plots.outage(pw.sweep(room), ax=new_axes())
    ax.figure.draw_without_rendering()
    assert ax.title.get_window_extent().x1 < ax.figure.bbox.x1
    assert {text.get_fontsize() for text in ax.get_yticklabels(which="both")} == {7}


@pytest.mark.parametrize(("kind", "mark"), [("png", b"\x89PNG"), ("svg", b"<svg")])
def test_save_writes_the_kind_of_its_path(tmp_path, kind, mark):
    pw.plots.save(new_axes(), tmp_path / f"out.{kind}")
    assert mark in (tmp_path / f"out.{kind}").read_bytes()


def test_focus_map_shows_the_snr_at_the_user(run):
    scenario = pw.load("room.toml")
    result = pw.place(scenario, "greedy")
    image = np.asarray(pw.plots.focus(scenario, result).images[0].get_array())
    assert image[len(image) // 2, len(image) // 2] == pytest.approx(result.snr_db)
    assert np.median(image) < result.snr_db - 6


@pytest.mark.parametrize("method", ["uniform", "central-array", "fixed-array"])
@pytest.mark.parametrize("feeding", ["multiplex", "select", "aggregate"])
def test_the_focus_has_the_results_snr_at_the_user(method, feeding):
    guide = GUIDE | {"length": 6, "pinches": 2, "segments": 3, "radiation": "proportional", "attenuation_db_per_m": 1}
    room = ROOM.replace(waveguide=guide, feeding=feeding, user={"center": [1, 1, 0]})
    result = pw.place(room, method)
    shown = np.asarray(pw.plots.focus(room, result, ax=new_axes()).images[0].get_array())
    assert shown[len(shown) // 2, len(shown) // 2] == pytest.approx(max(result.snr_db, shown.max() - 20), abs=1e-3)
