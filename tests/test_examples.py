"""The examples and the paper's figures."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import pinchwave as pw


def test_the_study_example(run):
    assert run("example", "--study").stdout == (ROOT / "examples/study.toml").read_text()
    means = runpy.run_path(str(ROOT / "examples/run_study.py"))["results"].rate.mean("drop")
    assert (means.idxmax("method") == "optimal").all()
    assert Path("rate.pdf").exists()
    assert pw.load_results("results.nc").sizes["drop"] == 10_000


def test_the_grading_example():
    own, optimal = runpy.run_path(str(ROOT / "examples/grade_my_algorithm.py"))["gaps"].values
    assert 0 < optimal < 0.2 < own


def test_the_simulated_pinch_is_placed_for_its_forward_beam():
    room = pw.load(ROOT / "examples/ptfe-block/room.toml")
    assert room.waveguide[0].through_phase_deg == pytest.approx(11.6, abs=0.05)  # as Meep's fields give it
    aware, unaware = pw.place(room), pw.place(room, method="single-antenna")
    assert np.max(aware.positions) < np.min(unaware.positions) - 2
    assert aware.snr_db > unaware.snr_db + 3


def test_the_trained_network_comes_near_optimal():
    pytest.importorskip("torch")
    names = runpy.run_path(str(ROOT / "examples/train_a_network.py"))
    assert 0 < (names["best"] - names["learned"]).mean() < 0.1 < (names["best"] - names["uniform"]).mean()


def test_reproduce(run):
    printed = run("reproduce").stdout
    assert re.search(r"the gain is 4 for M = 2 +5\.08 +does not hold", printed)
    assert re.search(r"5 GHz +10\.0426 m +holds", printed)
    assert len(list(Path("reproduction").glob("fig[2-5].*"))) == 12
    for number in 3, 4, 5:
        frame = pd.read_csv(f"reproduction/fig{number}.csv")
        rates = frame.pivot(index=["panel", frame.columns[2]], columns="method", values="rate")
        assert (rates["upper bound"] >= rates["optimal"]).all()
        assert (rates["optimal"] > rates["sliding-window"]).all()
    page = (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
    for claim in pd.read_csv("reproduction/claims.csv").itertuples():
        assert f"| {claim.claim} | {claim.computed} | {claim.verdict} |" in page
