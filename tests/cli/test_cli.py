import functools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pinchwave as pw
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


@pytest.mark.parametrize(
    "write",
    [
        lambda x: json.dumps(x),
        lambda x: "\n".join(map(repr, x)),
        lambda x: ",".join(map(repr, x)),
        lambda x: "position\r\n" + "\r\n".join(map(repr, x)).replace(".", ","),
        lambda x: "n;x (mm)\n" + "\n".join(f"{n};{value * 1e3!r}" for n, value in enumerate(x)),
    ],
)
def test_evaluate_reads_positions_from_files_and_arguments(run, write, monkeypatch):
    run("place", "room.toml", "-m", "greedy", "-o", "saved.json")
    saved = json.loads(Path("saved.json").read_text())
    Path("mine.txt").write_text(write(saved["positions"]))
    monkeypatch.setattr(pw, "bound", functools.partial(pw.bound, effort=0.001))
    for words in ["mine.txt"], ["saved.json"], saved["positions"], ["-p", str(saved["positions"])]:
        assert json.loads(run("evaluate", "room.toml", *words, "--json").stdout)["snr_db"] == pytest.approx(
            saved["snr_db"]
        )


def test_compare_lists_all_methods_and_goes_on_without_some(run):
    assert all(name in run("compare", "room.toml").stdout for name in METHODS)
    Path("fast.toml").write_text(Path("room.toml").read_text().replace("1.4", "0.9"))
    result = run("compare", "fast.toml", "--json")
    assert "n_eff > 1" in json.loads(result.stdout)["skipped"]["greedy"]
    assert "skipped sliding-window" in result.stderr


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_plot_kinds(run, kind):
    run("plot", "room.toml", "-m", "greedy", "-o", f"out.{kind}")
    data = Path(f"out.{kind}").read_bytes()
    assert {"png": b"\x89PNG", "svg": b"<svg", "pdf": b"/FontFile2"}[kind] in data
    assert b"/Type3" not in data


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["place", "absent.toml"], "absent.toml: cannot be read"),
        (["place", "room.toml", "-o", "no/out.json"], "does not exist"),
        (["plot", "room.toml", "-o", "out.doc"], ".png, .svg or .pdf"),
        (["evaluate", "room.toml"], "none given"),
    ],
)
def test_bad_arguments_exit_with_2(run, words, cause):
    assert cause in run(*words, status=2).stderr


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_help_loads_nothing_heavy():
    code = "import sys, pinchwave.cli as c; c.app(['--help'], standalone_mode=False); print(*sys.modules)"
    assert not {"numba", "matplotlib", "xarray"} & set(python(code).stdout.split())


def test_no_summary_is_cut_short(run):
    summaries = run("--help").stdout.partition("Commands:")[2].strip().splitlines()
    assert len(summaries) == len(app.registered_commands)
    assert all(line.endswith(".") and not line.endswith("...") for line in summaries), summaries
