"""A pinch from Touchstone files, which are written here from a known t and r."""

import json

import numpy as np
import oracle
import pytest

import pinchwave as pw

SWEEP = np.arange(26, 31.0)  # GHz


def through(f):
    return (0.93 - 0.005 * (f - 28)) * np.exp(-1j * np.radians(9 + f - 28))


def reflected(f):
    return 0.05 * np.exp(-1j * np.radians(110 + 4 * (f - 28)))


def written(folder, t=through, r=reflected, bare_sweep=SWEEP, top=None, **guide):
    """A scenario file beside its Touchstone files. The bare guide turns by 1.3 cycles from one point to the next."""
    for name, sweep in ("pinch", SWEEP), ("guide", bare_sweep):
        line = 0.97 * np.exp(-2j * np.pi * 1.3 * sweep)
        s11, s21 = (r(sweep) * line, t(sweep) * line) if name == "pinch" else (0 * line, line)
        parts = np.column_stack([s11, s21, s21, s11]).view(float)
        np.savetxt(folder / f"{name}.s2p", np.column_stack([sweep, parts]), header="GHz S RI R 50")
    guide = {"pinches": 4, "pinch": {"file": "pinch.s2p", "bare": "guide.s2p"}} | guide
    (folder / "room.json").write_text(json.dumps(oracle.room(top=top, **guide)))
    return folder / "room.json"


@pytest.mark.parametrize(("ghz", "pinches"), [(28, 4), (26, 1), (28.4, 7)])
def test_the_keys_follow_the_carrier_and_the_number_of_pinches(tmp_path, ghz, pinches):
    first = pw.load(written(tmp_path, bare_sweep=np.arange(25, 32, 0.5)))
    before = first.waveguide[0].radiated
    same_guide = first.replace(frequency=ghz * 1e9)
    guide = same_guide.replace(waveguide=same_guide.waveguide[0].replace(pinches=pinches)).waveguide[0]
    assert (guide.through_phase_deg, guide.reflection_phase_deg) == pytest.approx((ghz - 19, 110 + 4 * (ghz - 28)))
    assert (guide.reflection_db, guide.radiation) == (pytest.approx(20 * np.log10(0.05)), "proportional")
    assert guide.radiated == pytest.approx(1 - (abs(through(ghz)) ** 2 / (1 - 0.05**2)) ** pinches)
    assert first.waveguide[0].radiated == before == pytest.approx(1 - (0.93**2 / (1 - 0.05**2)) ** 4)


def test_a_study_follows_the_files_and_carries_their_contents(tmp_path):
    study = {"study": {"sweep": {"frequency": [27e9, 29e9], "waveguide.pinches": [1]}}}
    scenario = pw.load(written(tmp_path, r=np.zeros_like, top=study))
    results = pw.sweep(scenario)
    for ghz, snr_db in zip((27, 29), results.snr_db.values.ravel(), strict=True):
        plain = oracle.room(pinches=1, radiated=1 - abs(through(ghz)) ** 2, top={"frequency": ghz * 1e9})
        assert snr_db == pytest.approx(pw.place(pw.load(plain)).snr_db, abs=1e-3)
    other = pw.load(written(tmp_path, t=lambda f: 0.9 * through(f), r=np.zeros_like, top=study))
    assert pw.sweep(other).attrs["study_id"] != results.attrs["study_id"]
    assert pw.load(json.loads(json.dumps(scenario.to_dict()))) == scenario


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pinch": {"file": "guide.s2p", "bare": "pinch.s2p"}}, r"waveguide\[0\].pinch: is not passive"),
        ({"r": lambda f: 0.2 * through(f)}, "not passive.*both sides"),
        ({"pinch": {"file": "pinch.s2p"}}, "needs two paths"),
        ({"pinch": {"file": "pinch.s2p", "bare": "lost.s2p"}}, "lost.s2p: cannot be read"),
        ({"bare_sweep": SWEEP + 0.5}, "export both over one sweep"),
        ({"t": lambda f: np.where(f == 27, np.nan, through(f))}, "no one value of S11 and S21 at 27 GHz"),
        ({"top": {"frequency": 60e9}}, "outside the files' sweep, 26 to 30 GHz"),
        ({"t": lambda f: 0.8 * np.exp(-2j * f), "top": {"frequency": 28.5e9}}, "change too much from 28 to 29"),
        ({"radiated": 0.5}, "radiated: follows from the files"),
        ({"through_phase_deg": 0}, "through_phase_deg: follows from the files"),
        ({"pinches": "auto"}, '"auto" cannot go with'),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(pw.ScenarioError, match=message):
        pw.load(written(tmp_path, **changes))


@pytest.mark.parametrize(
    "task",
    [
        lambda room: room.replace(bandwidth=1e8),
        lambda room: pw.tune(room, lambda positions: 0.0),
        lambda room: pw.Tracker(room, interval=0.1, max_speed=1),
    ],
)
def test_what_refuses_reflection_names_the_key_that_was_written(tmp_path, task):
    room = pw.load(written(tmp_path))
    with pytest.raises(pw.ScenarioError, match=r"waveguide\[0\].pinch: .*reflection.*by through_phase_deg"):
        task(room)
