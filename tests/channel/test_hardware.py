"""Loss, obstacles, free counts, location error and bandwidth."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest

import pinchwave as pw

WALL = {"obstacle": [{"min": [-1, -1, 1], "max": [21, 1, 2]}]}


def test_heavy_loss_moves_the_pinch_to_the_feed():
    scenario = oracle.room([[15, 0, 0]], pinches=1, attenuation_db_per_m=1.3)
    assert pw.place(scenario).positions == pytest.approx([0], abs=1e-6)


def test_light_loss_shifts_the_pinch_by_the_closed_form():
    decay = 0.3 * np.log(10) / 20
    shift = (1 - np.sqrt(1 - 4 * decay**2 * 16)) / (2 * decay)
    scenario = oracle.room([[10, 0, 0]], pinches=1, attenuation_db_per_m=0.3)
    assert pw.place(scenario).snr_db == pytest.approx(oracle.snr_db(scenario, [10 - shift]), abs=1e-3)


def test_auto_on_500_sites_equals_a_scan_of_all_angles():
    scenario = oracle.room([[9, 2, 0]], pinches="auto", sites={"step": 0.04}, min_spacing=0)
    a = oracle.response(scenario, np.arange(501) * 0.04)[0]
    ranked = a[np.argsort(-(np.exp(-1j * np.linspace(0, 2 * np.pi, 3000))[:, None] * a).real)]
    best = oracle.to_db(scenario, (np.abs(ranked.cumsum(axis=1)) ** 2 / np.arange(1, 502)).max())
    assert pw.place(scenario).snr_db == pytest.approx(best, abs=1e-6)


def test_auto_without_sites_beats_every_count():
    scenario = oracle.room([[1, 0, 0], [1.3, 0, 0]], length=3, height=1, pinches="auto", top={"frequency": 5e9})
    result, guide = pw.place(scenario), scenario["waveguide"][0]
    assert oracle.feasible(scenario, result.positions)
    fixed = [pw.place(scenario | {"waveguide": guide | {"pinches": n}}).snr_db for n in range(10, 90, 6)]
    assert max(fixed) - 0.01 < result.snr_db <= pw.bound(scenario, effort=0.05)
    with pytest.raises(pw.NotApplicableError, match="how many"):
        pw.place(scenario, "greedy")


def sampled(scenario, x, error, band):
    """Linear SNRs at random places and frequencies."""
    rng, antennas = np.random.default_rng(0), np.array(scenario["user"][0]["antennas"])
    points = (antennas + rng.normal(size=(60_000, 1, 3)) * error).reshape(-1, 3)
    frequencies = np.repeat(28e9 + band * rng.uniform(-0.5, 0.5, 60_000), len(antennas))[:, None]
    parts = zip(np.split(points, 100), np.split(frequencies, 100), strict=True)  # small arrays are quicker
    h = [oracle.response(scenario, x, antennas=some, frequency=own).sum(axis=1) for some, own in parts]
    h = np.reshape(h, (60_000, -1))
    return 1e12 * (np.abs(h) ** 2).sum(axis=1) / len(x)


@pytest.mark.parametrize(("error", "band"), [(0.02, 0), ([0.02, 0, 0.05], 0), (0, 4e8), (0.01, 2e8)])
def test_designs_for_error_and_band(error, band):
    scenario = oracle.room(user={"location_error": error}, top={"bandwidth": band})
    result, ideal = pw.place(scenario), pw.place(oracle.room()).positions
    snrs = sampled(scenario, result.positions, error, band)
    assert result.snr_db == pytest.approx(10 * np.log10(snrs.mean()), abs=0.02)
    assert result.rate == pytest.approx(np.log2(1 + snrs).mean(), abs=0.01)
    others = [pw.evaluate(scenario, ideal).snr_db + 0.5, pw.place(scenario, "sliding-window").snr_db]
    assert max(others) < result.snr_db <= pw.bound(scenario, effort=0.3)


def test_fragility_is_where_one_db_is_lost(run):
    fields = json.loads(run("place", "room.toml", "--json").stdout)
    for error, band in (fields["fragility"]["location_error"], 0), (0, fields["fragility"]["bandwidth"]):
        mean = sampled(oracle.room(), np.array(fields["positions"]), error, band).mean()
        assert fields["snr_db"] - 10 * np.log10(mean) == pytest.approx(1, abs=0.04)
    assert "location_error" in run("place", "room.toml", "-m", "greedy").stdout


def test_all_extensions_at_once():
    box = {"min": [9.9, -1, 2], "max": [10.2, 1, 2.1], "loss_db": 10}
    guide = {"pinches": 6, "attenuation_db_per_m": 0.1, "keep_out": [[9, 9.4]], "sites": {"step": 0.013}}
    scenario = oracle.room(user={"location_error": 0.005}, top={"bandwidth": 1e8, "obstacle": [box]}, **guide)
    result = pw.place(scenario)
    assert oracle.feasible(scenario, result.positions)
    assert result.snr_db == pytest.approx(
        10 * np.log10(sampled(scenario, result.positions, 0.005, 1e8).mean()), abs=0.02
    )
    assert pw.place(scenario, "element-wise").snr_db - 0.01 < result.snr_db <= pw.bound(scenario)


def test_a_blocked_user_gets_rate_0_a_warning_and_valid_json(run):
    Path("wall.json").write_text(json.dumps(oracle.room(top=WALL)))
    for command in "place", "compare":
        result = run(command, "wall.json", "--json")
        fields = json.loads(result.stdout, parse_constant=pytest.fail)
        assert all(one["rate"] == 0 for one in fields.get("results", [fields]))
        assert "fully blocked" in result.stderr
    assert "nan" not in run("place", "wall.json").stdout.lower()
    run("plot", "wall.json")
