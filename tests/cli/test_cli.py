import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pinchwave as pw
from pinchwave.api import grading
from pinchwave.cli import app
from pinchwave.methods.catalogue import METHODS


def test_example_runs_as_written_and_with_its_optional_keys(run):
    run("example", "new.toml")
    assert pw.load("new.toml") == pw.load("room.toml")
    assert "--force" in run("example", "room.toml", status=2).stderr
    Path("all.toml").write_text(re.sub(r"(?m)^# (?!channel)(?=\w+ = |\[)", "", run("example").stdout))
    assert pw.load("all.toml").obstacle[0].loss_db == 6


def test_json_has_the_fields_of_the_result(run):
    printed = json.loads(run("place", "room.toml", "-m", "sliding-window", "--candidates", 5, "--json").stdout)
    fields = pw.place(pw.load("room.toml"), "sliding-window", candidates=5).to_dict()
    assert {name: printed[name] for name in fields} == fields
    assert printed["format"] == 1


def test_evaluate_reads_positions_from_files_and_arguments(run, monkeypatch):
    monkeypatch.setattr(grading, "bound", lambda scenario: 99.0)  # which takes most of the time
    run("place", "room.toml", "-m", "greedy", "-o", "saved.json")
    saved = json.loads(Path("saved.json").read_text())
    x = saved["positions"]
    texts = {
        "list.txt": json.dumps(x),
        "column.txt": "\n".join(map(repr, x)),
        "row.txt": ",".join(map(repr, x)),
        "commas.txt": "position\r\n" + "\r\n".join(map(repr, x)).replace(".", ","),
        "millimetres.txt": "n;x (mm)\n" + "\n".join(f"{n};{value * 1e3!r}" for n, value in enumerate(x)),
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    for words in *([name] for name in texts), ["saved.json"], x, ["-p", str(x)]:
        printed = json.loads(run("evaluate", "room.toml", *words, "--json").stdout)
        assert printed["snr_db"] == pytest.approx(saved["snr_db"]), words


def test_compare_lists_all_methods_and_goes_on_without_some(run):
    few = Path("room.toml").read_text().replace("pinches = 16", "pinches = 2")
    Path("few.toml").write_text(few)
    assert all(name in run("compare", "few.toml").stdout for name in METHODS)
    Path("fast.toml").write_text(few.replace("1.4", "0.9"))
    result = run("compare", "fast.toml", "--json")
    assert "n_eff > 1" in json.loads(result.stdout)["skipped"]["greedy"]
    assert "skipped sliding-window" in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["place", "absent.toml"], "absent.toml: cannot be read"),
        (["place", "room.toml", "-o", "no/out.json"], "does not exist"),
        (["plot", "room.toml", "-o", "out.doc"], ".png, .svg or .pdf"),
        (["plot", "room.toml", "--effort", 1], "--effort: is only for a scenario with --kind coverage"),
        (["plot", "study.nc", "--candidates", 1], "--candidates: is only for a scenario's placement"),
        (["evaluate", "room.toml"], "none given"),
        (["evaluate", "room.toml", 1, "-a", "half"], "--amplitudes: not all are numbers"),
    ],
)
def test_bad_arguments_exit_with_2(run, words, cause):
    assert cause in run(*words, status=2).stderr


def test_plot_writes_the_kind_of_its_output(run):
    run("plot", "room.toml", "-m", "greedy", "-o", "out.pdf")
    data = Path("out.pdf").read_bytes()
    assert b"/FontFile2" in data
    assert b"/Type3" not in data


def test_help_loads_nothing_heavy():
    code = "import sys, pinchwave.cli as c; c.app(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "matplotlib", "xarray"} & set(loaded)


def test_no_summary_is_cut_short(run):
    summaries = run("--help").stdout.partition("Commands:")[2].strip().splitlines()
    assert len(summaries) == len(app.registered_commands)
    assert all(line.endswith(".") and not line.endswith("...") for line in summaries), summaries
