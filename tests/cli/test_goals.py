"""The commands with targets, amplitudes, slots, segments and the central array."""

import json
from pathlib import Path

import pytest

GUIDE = {"length": 6, "height": 3, "n_eff": 1.4, "pinches": 2}
USERS = [{"center": [1, 1, 0], "target_rate": 2}, {"center": [5, -2, 0], "target_rate": 2}]
AUTO = GUIDE | {"pinches": "auto", "sites": [1, 2, 4, 5]}


def write(**keys):
    base = {"frequency": 28e9, "power_dbm": 10, "noise_dbm": -90, "waveguide": GUIDE, "user": USERS[0]}
    Path("s.json").write_text(json.dumps(base | keys))


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ({"waveguide": GUIDE | {"radiation": "adjustable"}, "objective": "min_power"}, "amplitudes"),
        ({"waveguide": GUIDE | {"segments": 3}, "feeding": "select"}, "6 on 3 segments of 2 m"),
        ({"user": USERS, "placement": "per_slot", "slots": "equal"}, "in the slot of user 1"),
        ({"user": USERS, "placement": "per_slot", "waveguide": AUTO}, "in the slot of user 1"),
        ({"waveguide": [AUTO, AUTO | {"height": 4}]}, "guide 1"),
        ({"objective": "energy_efficiency", "circuit_power_dbm": 0}, "bit/s/Hz/W"),
    ],
)
def test_a_saved_result_is_read_back_whole(run, keys, shown):
    write(**keys)
    assert shown in run("place", "s.json", "-o", "r.json").stdout
    saved, again = (
        json.loads(Path("r.json").read_text()),
        json.loads(run("evaluate", "s.json", "r.json", "--json").stdout),
    )
    for name in "value", "positions", "amplitudes", "waveguide":
        assert again[name] == pytest.approx(saved[name])
    assert saved["gap_value"] == pytest.approx(abs(saved["bound_value"] - saved["value"]), abs=1e-6)


def test_evaluate_takes_amplitudes(run):
    write(waveguide=GUIDE | {"radiation": "adjustable"})
    first = json.loads(run("evaluate", "s.json", 1, 3, "-a", "1,0", "--json").stdout)
    write(waveguide=GUIDE | {"pinches": 1})
    assert first["rate"] == pytest.approx(json.loads(run("evaluate", "s.json", 1, "--json").stdout)["rate"])


def test_a_missed_target_and_an_array_have_no_gap(run):
    write(objective="min_power", user=USERS[0] | {"target_rate": 40})
    assert "NOT met" in run("place", "s.json").stdout
    assert json.loads(run("place", "s.json", "--json").stdout)["gap_value"] is None
    write()
    central = json.loads(run("place", "s.json", "-m", "central-array", "--json").stdout)
    assert (central["gap_db"], central["fragility"]) == (None, None)


def test_compare_leads_to_the_papers_comparison(run):
    write(user=[{"center": user["center"]} for user in USERS])
    told = run("compare", "s.json", "-m", "uniform,fixed-array")
    assert "sum rate (bit/s/Hz)" in told.stdout
    assert "central-array" in told.stderr
    assert 'placement = "per_slot" with slots = "equal"' in told.stderr
