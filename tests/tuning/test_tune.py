"""Tuning, against truths that it is not told of."""

import errno
import io
import json
import re
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import pinchwave as pw
from pinchwave.channel.link import Link
from pinchwave.cli.tune import PipedRig
from pinchwave.formats import tuning_log
from pinchwave.tuning.unknowns import Unknowns


def rooms(pinches=8, **keys):
    """The stated scenario and the true one."""
    guide, user = {"length": 20, "height": 4, "n_eff": 1.4, "pinches": pinches} | keys, {"count": 2, "span": 0.6}
    radio = {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90}
    stated = user | {"center": [10, 1, 0], "location_error": 0.05}
    return (
        pw.Scenario(**radio, waveguide=guide | {"n_eff_error": 0.007}, user=stated),
        pw.Scenario(**radio, waveguide=guide | {"n_eff": 1.408}, user=user | {"center": [9.94, 1.05, 0.03]}),
    )


def snr_db(truth, x):
    return 120 + 20 * np.log10(np.linalg.norm(pw.channels(truth, x)))


def test_slopes_agree_with_differences():
    unknowns, rng = Unknowns.of(Link.of(rooms()[0])), np.random.default_rng(0)
    x, errors = np.sort(rng.uniform(9, 11, (5, 8))), rng.normal(0, 1e-3, 12)
    strength, slopes = unknowns.strength_and_slopes(errors, x)
    differences = np.array([unknowns.strength(errors + step, x) - strength for step in 1e-9 * np.eye(12)]).T / 1e-9
    assert differences == pytest.approx(slopes, abs=1e-4 * abs(slopes).max())


@pytest.mark.parametrize(
    "keys",
    [
        {"attenuation_db_per_m": 0.5, "keep_out": [[9.8, 10.1]]},
        {"sites": {"step": 0.02}},
        {"radiation": "proportional"},
        {"radiation": "adjustable"},
        {"pinches": 1},
    ],
    ids=str,
)
def test_it_asks_for_feasible_placements_and_nears_the_best(keys):
    stated, truth = rooms(**keys)

    def measure(x):
        assert (np.diff(x) > 0).all()
        value = pw.evaluate(truth, x).snr_db
        x[:] = 0  # the array is the caller's
        return np.float32(value - 17)

    result = pw.tune(stated, measure, 30)
    assert len(result.history) == 30
    assert pw.evaluate(truth, result.positions).snr_db == pytest.approx(result.snr_db + 17, abs=1e-4)
    assert result.rate == pytest.approx(np.log2(1 + 10 ** (result.snr_db / 10)))
    assert result.snr_db + 17 > pw.place(truth).snr_db - 0.3


def test_unstated_offsets_noise_and_lost_reports():
    (stated, truth), rng = rooms(16), np.random.default_rng(1)
    offsets, lost = rng.normal(0, 1e-3, 16), {0: None, 7: np.nan, 30: -np.inf, 99: None}
    calls = iter(range(100))
    result = pw.tune(stated, lambda x: lost.get(next(calls), snr_db(truth, x + offsets) + rng.normal(0, 0.1)))
    assert snr_db(truth, result.positions + offsets) > pw.place(truth).snr_db - 0.2
    assert [n for n, report in enumerate(result.history) if np.isnan(report.snr_db)] == list(lost)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_wrong_optimum_is_left():
    """Offsets of 1.5 mm are over a radian, so that a fit from no offsets can end at another maximum."""
    (stated, truth), offsets = rooms(16), np.random.default_rng(0).normal(0, 1.5e-3, 16)
    result = pw.tune(stated, lambda x: snr_db(truth, x + offsets), 70)
    assert snr_db(truth, result.positions + offsets) > pw.place(truth).snr_db - 0.5


def test_it_keeps_the_start_where_the_model_misleads():
    stated, truth = rooms()
    start = pw.place(stated).positions
    result = pw.tune(stated, lambda x: 70.0 if np.array_equal(x, start) else snr_db(truth, x), 20)
    assert np.array_equal(result.positions, start)


def misreporting(truth, change):
    """A rig in dBm to one decimal, whose true readings so far go through `change`."""
    true = []

    def measure(x):
        true.append(round(snr_db(truth, x) - 110, 1))
        return change(true)

    return measure


@pytest.mark.parametrize(("code", "at"), [(127, [8]), (0, [1, 15, 39]), (-999, [1, 23, 24, 40]), (-35, [37])], ids=str)
def test_wild_reports_are_left_out(code, at):
    stated, truth = rooms(16)
    with pytest.warns(pw.ScenarioWarning, match=f"left out {len(at)} of 40 reports as wild, .* is {code};"):
        result = pw.tune(stated, misreporting(truth, lambda true: code if len(true) in at else true[-1]), 40)
    assert snr_db(truth, result.positions) > pw.place(truth).snr_db - 0.2
    assert result.snr_db + 110 == pytest.approx(snr_db(truth, result.positions), abs=0.06)
    assert [n for n, report in enumerate(result.history, 1) if report.snr_db == code] == at


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda true: 30.0, "frozen"),
        (lambda true: true[:15][-1], "frozen"),
        (lambda true: true[-2:][0], "late: each fits the placement 1 before"),
        (lambda true: true[-3:][0], "late: each fits the placement 2 before"),
        (lambda true: np.random.default_rng(len(true)).normal(30, 3), "little sense"),
        (lambda true: np.random.default_rng(len(true)).normal(30, 0.05), "little sense"),
        (lambda true: 10 ** (true[-1] / 10), "little sense"),
    ],
    ids=["frozen", "freezes", "late", "later", "random", "noise alone", "milliwatts"],
)
def test_a_faulty_rig_is_named_and_does_no_harm(change, warning):
    stated, truth = rooms()
    with pytest.warns(pw.ScenarioWarning, match=warning):
        result = pw.tune(stated, misreporting(truth, change), 24)
    assert snr_db(truth, result.positions) >= snr_db(truth, result.history[0].positions)


def test_a_loss_in_place_of_a_gain_gets_a_warning():
    stated, truth = rooms()
    with pytest.warns(pw.ScenarioWarning, match="little sense"):
        pw.tune(stated, misreporting(truth, lambda true: -true[-1]), 24)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pinches", [1, 16])
def test_a_coarse_receiver_is_not_called_faulty(pinches):
    stated, truth = rooms(pinches)
    result = pw.tune(stated, lambda x: round(snr_db(truth, x)), 40)
    assert snr_db(truth, result.positions) > pw.place(truth).snr_db - 0.5


@pytest.mark.parametrize(
    ("answers", "value"),
    [
        (["+4.17000000E+01", "41.7 dB", '"41.7"', '{"snr_db": +4.17E+01, "report": 1}', '{"snr_db": "41.7dB"}'], 41.7),
        (["-48 dBm", "\u221248", "-48.", "\ufeff-4.8e1 DBM\r"], -48),
        (
            ["9.91E37", "-9.9E+37", "NINF", "-nan(ind)", "1.#QNAN", "-Inf dB", "null", '{"snr_db": NaN}', "-9999"],
            np.nan,
        ),
    ],
)
def test_answers_as_instruments_write_them(answers, value, monkeypatch):
    for answer in answers:
        monkeypatch.setattr("sys.stdin", io.StringIO(answer + "\n"))
        assert PipedRig()(np.zeros(1)) == pytest.approx(value, nan_ok=True), answer


@pytest.mark.parametrize("answer", ["41,7", '{"snr_db": 41,7}', "41.7 42", "5 mW", '{"snr_db": true}', "{}", "OK"])
def test_unclear_answers_are_refused(answer, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer + "\n"))
    with pytest.raises(pw.ScenarioError, match="the answer to report 1"):
        PipedRig()(np.zeros(1))


def test_memory_grows_with_pinches_times_antennas():
    stated, truth = (room.replace(user=room.user[0].replace(count=16)) for room in rooms(160))
    peaks = []

    def measure(x):
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.start()  # only now, since the start is `optimal`'s work
        return snr_db(truth, x)

    try:
        pw.tune(stated, measure, 6)
    finally:
        tracemalloc.stop()
    assert 0 < peaks[-1] < 60e6  # a table of antennas × nodes × pinches would take 400 MB


@pytest.mark.parametrize(("fault", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)])
def test_a_failed_write_names_the_log_and_counts_what_it_holds(fault, status, run, monkeypatch):
    stated, truth = rooms()
    Path("room.json").write_text(json.dumps(stated.to_dict()))
    monkeypatch.setattr(PipedRig, "__call__", lambda _, x: snr_db(truth, x))
    whole, lines = tuning_log._line, iter(range(100))

    def cut_short(report):
        if next(lines) == 3:
            with Path("a.jsonl").open("a") as file:
                file.write(whole(report)[:30])
            raise fault
        return whole(report)

    monkeypatch.setattr(tuning_log, "_line", cut_short)
    said = run("tune", "room.json", "--log", "a.jsonl", status=status).stderr
    assert "a.jsonl keeps the reports so far (3)" in said
    assert ("a.jsonl: cannot be written (No space left)" in said) == (status == 2)
    assert '"reports": 5' in run("tune", "room.json", "--log", "a.jsonl", "--resume", "--reports", 2).stdout


def test_all_reports_lost():
    with pytest.warns(pw.ScenarioWarning, match="every report was lost"):
        result = pw.tune(rooms()[0], lambda _: None, 5)
    assert np.isnan([result.snr_db, result.rate]).all()
    assert np.array_equal(result.positions, result.history[0].positions)


def test_an_interrupted_run_goes_on(tmp_path):
    (stated, truth), log, seen = rooms(), tmp_path / "run.jsonl", []

    def measure(x):
        if len(seen) == 12:
            raise KeyboardInterrupt
        seen.append(snr_db(truth, x))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        pw.tune(stated, measure, log=log)
    assert [report.snr_db for report in caught.value.history] == seen
    by_history = pw.tune(stated, lambda x: snr_db(truth, x), 8, history=caught.value.history)
    log.write_text(log.read_text() + '{"positions": [9.')
    with pytest.warns(pw.ScenarioWarning, match="cut short"):
        by_log = pw.tune(stated, lambda x: snr_db(truth, x), 8, log=log)
    assert np.array_equal(by_log.positions, by_history.positions)
    assert by_log.snr_db > pw.place(truth).snr_db - 0.2
    assert len([json.loads(line) for line in log.read_text().splitlines()]) == 21
    with pytest.raises(pw.ScenarioError, match="its reports are for frequency"):
        pw.tune(stated.replace(frequency=30e9), measure, log=log)


def test_refusals():
    stated = rooms()[0]
    for key, value in ("bandwidth", 1e8), ("user", stated.user * 2), ("fading", {"blockage": 0.1}):
        with pytest.raises(pw.NotApplicableError, match=f"^{key}: tune"):
            pw.tune(stated.replace(**{key: value}), sum)
    for value in "41,7", "3 mW", "4 1", "", [1.0, 2.0], 1j, True, 14791.0:
        with pytest.raises(pw.ScenarioError, match=r"^measure: .* is not an SNR"):
            pw.tune(stated, lambda _, value=value: value)
    with pytest.raises(pw.ScenarioError, match=r"history\[0\]: got 2"):
        pw.tune(stated, sum, history=[([1, 2], 3)])


def test_a_second_process_is_interrupted_and_resumed(tmp_path):
    stated, truth = rooms()
    (tmp_path / "room.json").write_text(json.dumps(stated.to_dict()))

    def drive(*words, stop_at=None):
        command = [sys.executable, "-m", "pinchwave", "tune", "room.json", *words]
        with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
            while not (line := json.loads(child.stdout.readline()))["done"]:
                if line["report"] == stop_at:
                    child.send_signal(signal.SIGINT)
                    break
                print(json.dumps({"snr_db": snr_db(truth, line["positions"])}), file=child.stdin, flush=True)
            return line, child.wait(60)

    assert drive(stop_at=11)[1] == 130
    last, status = drive("--log", "room-tune-1.jsonl", "--resume", "--reports", "15")
    assert (status, last["reports"]) == (0, 25)
    assert pw.evaluate(truth, last["positions"]).snr_db > pw.place(truth).snr_db - 0.2


def test_simulate(run):
    Path("room.json").write_text(json.dumps(rooms()[0].to_dict()))
    printed = run("tune", "room.json", "--simulate", "--reports", 25)
    start, end, best = map(float, re.findall(r"([\d.]+) dB", printed.stderr))
    assert start < best - 0.3 < end
    assert Path("room-tune.png").exists()
    assert "add --resume" in run("tune", "room.json", "--log", "room.toml", status=2).stderr
    assert "not a tuning log" in run("tune", "room.json", "--log", "room.toml", "--resume", status=2).stderr


def test_the_python_in_the_docs_runs():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/tuning.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(code, names)
    assert names["result"].snr_db > pw.place(names["truth"]).snr_db - 0.15
