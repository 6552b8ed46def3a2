"""`pinchwave reproduce` with an arXiv number. The studies are the shipped ones, with fewer drops."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pinchwave as pw
from pinchwave.papers import experiments


@pytest.fixture
def reproduce(run, monkeypatch):
    whole = experiments.study_texts

    def command(paper, drops, *words, **keys):
        def shortened(experiment):
            return {name: re.sub(r"drops = \d+", f"drops = {drops}", text) for name, text in whole(experiment).items()}

        monkeypatch.setattr(experiments, "study_texts", shortened)
        return run("reproduce", paper, *words, **keys)

    return command


@pytest.mark.parametrize(
    ("paper", "drops", "count"), [("2412.02376", 2000, 3), ("2503.08554", 400, 5), ("2509.10666", 80, 12)]
)
def test_our_means_are_the_authors_within_the_errors_of_both(reproduce, paper, drops, count):
    printed = reproduce(f"arXiv:{paper}v2", drops).stdout
    means = pd.read_csv(f"reproduction/{paper}.csv").dropna()
    theirs = np.where(means.variable == "rate", 0.03, 0)
    assert len(means) == count
    assert (abs(means.ours - means.authors) < 3 * means.standard_error + theirs).all()
    for mean in means.query("variable == 'rate'").itertuples():
        assert re.search(rf"{mean.ours:.2f} +{mean.standard_error:.3f} +{mean.authors:.2f}", printed)
    assert f"arXiv:{paper}" in printed
    assert all(Path(f"reproduction/{paper}.{kind}").stat().st_size for kind in ("png", "pdf"))


def test_the_saved_study_gives_the_same_means_with_sweep(reproduce, run):
    means = json.loads(reproduce("2412.02376", 50, "--json", "-o", "out").stdout)["means"]
    run("sweep", "out/2412.02376.toml")
    results = pw.load_results("2412.02376.nc")
    distances_squared = results.user_y.values**2 + 9  # one pinch stands at the user's x
    rates = np.log2(1 + 1e11 * (299_792_458 / 28e9 / 4 / np.pi) ** 2 / distances_squared)
    (mean,) = (mean for mean in means if mean["authors"] == 12.16)
    assert mean["ours"] == pytest.approx(rates.mean())
    assert mean["standard_error"] == pytest.approx(rates.std(ddof=1) / np.sqrt(50), rel=1e-4)


def test_the_uplink_study_claims_no_numbers_of_its_authors(reproduce):
    assert "We have no numbers of its authors" in reproduce("2607.04159", 2).stdout
    assert pd.read_csv("reproduction/2607.04159.csv").authors.isna().all()
    study = pw.load("reproduction/2607.04159.toml")
    places = [[3.65, -4.715, 0], [22.988, -1.041, 0], [25.304, -1.777, 0], [21.119, -0.306, 0]]
    room = study.replace(study=None, power_dbm=-10, user=[pw.User(center=place) for place in places])
    assert pw.place(room).rate == pytest.approx(11.616856741)  # from a separate trial of all 31⁴ placements


def test_an_edited_study_is_kept(reproduce):
    Path("2412.02376.toml").write_text("# mine")
    assert "rename it" in reproduce("2412.02376", 2, "-o", ".", status=2).stderr
    assert Path("2412.02376.toml").read_text() == "# mine"


@pytest.mark.parametrize("paper", ["2412.0237", "2412.023761", "ding", ""])
def test_an_unknown_number_lists_the_choices(run, paper):
    message = run("reproduce", paper, status=2).stderr
    assert all(number in message for number in [experiments.DEFAULT, *experiments.EXPERIMENTS])
    assert not Path("reproduction").exists()


def test_the_help_names_every_paper(run):
    assert re.search(r"reproduce +Reproduce a paper's results", run("--help").stdout)
    assert all(number in run("reproduce", "--help").stdout for number in experiments.EXPERIMENTS)
