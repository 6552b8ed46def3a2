"""What the commands say about an exact result, and about their stage."""

import json
from pathlib import Path

import oracle

from pinchwave.cli import common


def test_an_exact_result_shows_no_gap(run):
    keys = oracle.room([[9, 1, 0]], pinches=2, sites={"step": 4})
    keys["user"].append({"antennas": [[3, 0, 0]]})
    Path("few.json").write_text(json.dumps(keys | {"objective": "min_rate"}))
    best, uniform = run("place", "few.json").stdout, run("place", "few.json", "-m", "uniform").stdout
    assert ("\nexact" in best, "\ngap" in best) == (True, False)
    assert ("\nexact" in uniform, "\ngap" in uniform) == (False, True)
    fields = json.loads(run("place", "few.json", "--json").stdout)
    assert fields["exact"] is True
    assert fields["value"] == fields["rate"]
    rows = {line.split()[0]: line for line in run("compare", "few.json").stdout.splitlines() if line}
    assert "exact" in rows["optimal"]
    assert "exact" not in rows["particle-swarm"]


def test_place_names_its_stages(run, monkeypatch):
    stages = []

    class Status:
        stage = property(fset=lambda _, doing: stages.append(doing))

    monkeypatch.setattr(common, "status", Status())
    run("place", "room.toml")
    assert stages == ["reading", "placing", "bounding"]
