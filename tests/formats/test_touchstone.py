"""Folders of Touchstone files, against channels in closed form."""

import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinchwave as pw
from pinchwave.formats.tables.touchstone import read_touchstone
from pinchwave.formats.tables.touchstone_folder import at_carrier, read_folder

C, CARRIER = 299792458.0, 28e9
MM = [5, 12.5, 100]
X = np.array(MM) / 1e3
SWEEP = np.linspace(27.9e9, 28.1e9, 5)
quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def channel(x, f, cable=0.0):
    r = np.hypot(x - 1, 2)
    return C / f / (4 * np.pi * r) * np.exp(-2j * np.pi * f * (r + 1.4 * x + cable) / C)


def cells(z, form):
    degrees = np.degrees(np.angle(z))
    pair = {"RI": (z.real, z.imag), "MA": (abs(z), degrees), "DB": (20 * np.log10(abs(z)), degrees)}[form]
    return "{:.17g} {:.17g}".format(*pair)


def measure(folder, name="x_{}mm", sweep=SWEEP, form="RI", unit=("GHz", 1e9), cable=0.0):
    for n, (mm, x) in enumerate(zip(MM, X, strict=True)):
        rows = [[0.1, channel(x, f, cable), 2 * channel(x, f, cable), 0.2] for f in sweep]
        lines = [f"{f / unit[1]:.17g} " + " ".join(cells(z, form) for z in r) for f, r in zip(sweep, rows, strict=True)]
        stem = name.format(mm) if isinstance(name, str) else name[n]
        (folder / f"{stem}.s2p").write_text("\n".join(["! 21 °C", f"# {unit[0]} S {form} R 50", *lines]), "cp1252")
    return folder


@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize("unit", [("GHz", 1e9), ("Hz", 1)])
def test_every_form_reads_back(tmp_path, form, unit):
    x, h, how = read_folder(measure(tmp_path, form=form, unit=unit), CARRIER, None, ["S21", "s12"])
    np.testing.assert_allclose(h, np.outer(channel(X, CARRIER), [1, 2]), rtol=1e-9)
    assert x == pytest.approx(X)
    assert "at 28 GHz from 3 Touchstone files" in how


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("{} mm", None),
        ("pos-{}mm", "mm"),
        ("2026-03-05_28GHz_run2_{}mm", None),
        ("S21_h3m_x{}mm", None),
        ("room12_pos_{}", "mm"),
        ("Probe{}MM_1", None),
        ("hornPos+{}mm", None),
        ("sweep{}mm", None),
        (["wr28_5000um", "wr28_12500um", "wr28_100000um"], None),
        (["1_x5mm", "2_x12p5mm", "3_x100mm"], None),
        (["120501_5mm", "120733_12.5mm", "121002_100mm"], None),
        (["S21_5000um", "S21_12500um", "S21_100000um"], None),
        (["run2_5000um", "run2_12500um", "run2_100000um"], None),
        (["0p5cm", "0,0125m", "1e-01m"], None),
    ],
)
def test_names_give_the_positions(tmp_path, name, unit):
    x, h, _ = read_folder(measure(tmp_path, name), CARRIER, unit, None)
    assert x == pytest.approx(X)
    assert h[:, 0] == pytest.approx(channel(X, CARRIER))


@pytest.mark.parametrize(
    ("name", "unit", "cause"),
    [
        (["m001", "m002", "m003"], None, 'no running number.*unit = "mm"'),
        ("x_{}cm", "mm", "in cm, but the scenario says mm"),
        ("x_cm_{}", "mm", "in cm, but the scenario says mm"),
        ("x_{}lambda", "mm", "'lambda'.*no known unit"),
        ("x_-{}mm", None, "negative"),
        ("1m_{}mm", None, "which number"),
        (["x5_0mm", "x12_5mm", "x100_0mm"], None, "two ways"),
        (["x0_005", "x0_012", "x0_100"], "m", "two ways"),
        (["1m10", "2m20", "3m30"], None, "two ways"),
        (["x1mm_y1mm", "x2mm_y1mm", "x2mm_y2mm"], None, "which number"),
        (["5mm", "10mm", "thru"], None, "'thru.s2p' gives no position"),
        (["5mm", "10mm", "1cm"], None, "1cm.s2p repeats position 0.01 of 10mm.s2p"),
    ],
)
def test_doubtful_names_are_refused(tmp_path, name, unit, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        read_folder(measure(tmp_path, name), CARRIER, unit, None)


@pytest.mark.parametrize(
    "names",
    [
        "d12_5mm d25mm d37mm",
        "d12_2mm d12_5mm d12_7mm",
        "scan12_5mm scan13_0mm scan14_2mm",
        "scan0_25mm scan0_50mm scan0_75mm",
        "x-12_5mm x-13_0mm x-14_2mm",
        "x1012_5mm x1025_0mm x1037_2mm",
        "x1_5mm x2.5mm x3mm",
        "pos12_2mm pos12_5mm pos12_7mm",
        "lage12_5mm lage13_0mm lage14_2mm",
        "lage0_25mm lage0_50mm lage0_75mm",
        "lage1_25cm lage1_50cm lage1_75cm",
        "probep3mm probep5mm probep7mm",
        "hornp5mm horn1p5mm horn2p5mm",
        "lage12_2mm lage12_5mm lage12_7mm",
        "hornp3m hornp5m hornp7m",
        "probep5mm probe1p5mm probe2p5mm",
        *(f"{a}3mm {a}5mm {a}7mm" for a in ["p", "x_p", "x.", "12d", "12point", "1_dot_", "1'", "posm", "posneg"]),
        *(f"{a}3mm {a}5mm {a}7mm" for a in ["xm", "n", "m_", "x_neg", "minus_", "x_−", "x--"]),
        "10mm.5 20mm.5 30mm.5",
        "x_neg10mm x_0mm x_20mm",
        "x-10mm x0mm x20mm",
        "left_10mm right_5mm right_20mm",
        "10mm_neg 20mm_neg 30mm_neg",
        "10mm 20mm_and_a_half 30mm",
        "1m_25 2m_50 3m_75",
    ],
)
def test_a_name_is_not_read_in_part_and_its_position_can_be_stated(tmp_path, names):
    names = names.split()
    measure(tmp_path, names)
    with pytest.raises(pw.ScenarioError, match=r"positions = \{"):
        pw.load_channel(tmp_path, frequency=CARRIER)
    table = pw.load_channel(tmp_path, frequency=CARRIER, unit="mm", positions=dict(zip(names, MM, strict=True)))
    assert table.positions == pytest.approx(X)
    assert table.coefficients[:, 0] == pytest.approx(channel(X, CARRIER))


def test_a_scenario_states_which_files_are_where(tmp_path):
    guide = {"length": 2, "height": 2, "n_eff": 1.4, "pinches": 1}
    room = {"frequency": CARRIER, "power_dbm": 30, "noise_dbm": -90, "waveguide": guide}
    stated = {"file": measure(tmp_path, ["a", "thru", "c"]), "positions": {"c.s2p": "10 cm", "a": 0.005}}
    table = pw.load(room | {"user": {"channel": stated, "channel_includes_waveguide": True}}).user[0].channel
    assert table.positions == pytest.approx(X[::2])
    assert table.coefficients[:, 0] == pytest.approx(channel(X[::2], CARRIER))
    for wrong in {"b": 1}, {"a": 1, "a.s2p": 2}, {"a": "near"}, {"a": True}, {"a": {"s2p": 1}}, [1, 2, 3]:
        with pytest.raises(pw.ScenarioError, match="positions"):
            pw.load_channel(tmp_path, frequency=CARRIER, positions=wrong)


@pytest.mark.parametrize("step", [5e6, 50e6, 100e6])  # up to 0.75 turns a step
def test_a_fast_phase_is_interpolated(tmp_path, step):
    _, h, how = read_folder(measure(tmp_path, sweep=CARRIER + step * np.arange(-4.4, 5)), CARRIER)
    np.testing.assert_allclose(h[:, 0], channel(X, CARRIER), rtol=1e-6)
    assert "interpolated" in how


@pytest.mark.parametrize(
    ("sweep", "cable", "cause"),
    [
        (SWEEP + 1e9, 0, "outside the sweep, 28.9 to 29.1 GHz"),
        (CARRIER + 134e6 * np.arange(-4.4, 5), 0, "too far to follow"),  # a whole turn a step looks like none
        (CARRIER + 50e6 * np.arange(-4.4, 5), 3.13, "delay jumps"),
        ([27.99e9, 28.01e9], 0, "too few"),
    ],
)
def test_a_carrier_that_cannot_be_reached_is_refused(tmp_path, sweep, cable, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        read_folder(measure(tmp_path, sweep=sweep, cable=cable), CARRIER)


def test_with_echoes_a_value_is_right_or_refused():
    random, errors = np.random.default_rng(0), []
    for _ in range(300):
        f = CARRIER + random.uniform(1e6, 20e6) * (np.arange(-5, 5) + random.uniform(0.05, 0.95))
        paths = np.append(3, random.uniform(3, 12, 4))
        h = np.exp(-2j * np.pi * np.outer([CARRIER, *f], paths) / C) @ (8.5e-4 / paths * [1, 0.5, 0.5, 0.5, 0.5])
        with contextlib.suppress(pw.ScenarioError):
            errors.append(abs(at_carrier(f, h[1:], CARRIER, 0).value - h[0]) / abs(h).mean())
    assert 100 < len(errors) < 300
    assert max(errors) < 0.02


def test_other_than_two_ports_need_columns(tmp_path):
    (tmp_path / "5mm.s3p").write_text("# GHz S RI R 50\n28 .11 0 .12 0 .13 0\n.21 0 .22 0 .23 0\n.31 0 .32 0 .33 0\n")
    assert read_folder(tmp_path, 28e9, None, ["S21", "S3,1"])[1].tolist() == [[0.21, 0.31]]
    for columns, cause in (None, r'columns = \["S21", "S31"\]'), (["S41"], "no port 4"), (["re"], "S-parameters"):
        with pytest.raises(pw.ScenarioError, match=cause):
            read_folder(tmp_path, CARRIER, None, columns)


def test_half_a_matrix_in_version_2(tmp_path):
    head = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Matrix Format] Upper\n"
    (tmp_path / "5mm.ts").write_text(head + "[Network Data]\n28 .11 0 .21 0 .22 0\n[End]\n")
    assert read_folder(tmp_path, CARRIER)[1].tolist() == [[0.21]]


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    (tmp_path / "5mm.s2p").write_bytes(pickle.dumps(Trap(), protocol=0) + b"\n# GHz S RI R 50\n")
    with pytest.raises(pw.ScenarioError, match="not Touchstone"):
        read_folder(tmp_path, CARRIER)
    assert not (tmp_path / "sprung").exists()


OPTIONS, ROW = "# GHz S RI R 50\n", " .11 0 .21 0 .12 0 .22 0\n"
DATA = f"27{ROW}28{ROW}"
VERSION_2 = f"[Version] 2.0\n{OPTIONS}[Number of Ports] 2\n"
SWAPPED = DATA.replace(".21 0 .12", ".12 0 .21")


def read(folder, text, name="a.s2p"):
    (folder / name).write_text(text, "utf-8")
    return read_touchstone(folder / name)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{line}\n{DATA}" for line in ["# RI S GHz", "#r 75 ri", "# S R50 MA", "#", "# RI R 50,0 Ohm ! not DB"]),
        f"# R 50 MA MHz S\n27000{ROW}28000{ROW}",
        f"#RI! 50 ohm\n#TODO! calibrate\n{DATA}",
        f"# bench 2\n#\n{OPTIONS}{OPTIONS}{DATA}",
        f"! Port impedance 50 ohm\n! Gamma is small\n{OPTIONS}! Port[9] = horn\n{DATA}",
        OPTIONS + DATA.replace(".", "0,"),
        *(OPTIONS + DATA.replace(" ", separator) for separator in [",", ", ", ";", "\t"]),
        OPTIONS + DATA.replace(" .12", "\n.12").replace(".11", "1.1D-1"),
        f"{OPTIONS}28{ROW}27{ROW}",
        f"{OPTIONS}27{ROW}28{ROW.replace('.21', '.209')}28{ROW.replace('.21', '.211')}",
        f"{OPTIONS}{DATA}28 .7 .6 69 .4\n29 .7 .6 69 .4\n",
        f"{VERSION_2}[Two-Port Data Order] 12_21 ! not 21_12\n[Network Data]\n{SWAPPED}[End]\n",
        f"{VERSION_2}[Two-Port Data Order] 21_12 ! not 12_21\n[Reference]\n50\n75\n{DATA}[Noise Data]\n29 1 1 1 1\n",
        f"{VERSION_2}[Begin Information]\n[Maker] 1\n# Hz\n1 2 3\n[End Information]\n[Network Data]\n{DATA}",
        f"{VERSION_2}[Number of Frequencies] 2\n[Network Data]\n" + DATA.replace(" ", "\n"),
    ],
)
def test_one_two_port_however_it_is_written(tmp_path, text):
    frequencies, s = read(tmp_path, text)
    assert frequencies.tolist() == [27e9, 28e9]
    np.testing.assert_allclose(s, [[[0.11, 0.12], [0.21, 0.22]]] * 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DATA, "no option line"),
        (f"#\n# GHz S RJ\n{DATA}", "rj', is not understood"),
        (f"# GHz MHz RI\n{DATA}", "not understood"),
        (f"{OPTIONS}{DATA}# GHz DB\n29{ROW}", "disagree"),
        *((f"{OPTIONS}{DATA}{error}{ROW}", "spreadsheet's error") for error in ["#DIV/0!", "#NAME?", "#N/A", "#ЗНАЧ!"]),
        (f"# GHz Z RI\n{DATA}", "single-ended"),
        (f"{VERSION_2}[Mixed-Mode Order] D1,2 C1,2\n{DATA}", "single-ended"),
        (f"# GHz\n28{ROW.replace('.21', '-60')}", "negative magnitude"),
        (f"{OPTIONS}nan{ROW}", "line 2.*no frequency"),
        (f"# MHz RI\n28,000{ROW}", "thousands"),
        (f"{OPTIONS}freq S11 S21\n{DATA}", "line 2.*put !"),
        (f"{OPTIONS}{DATA}29 .11 0 .21 0", "line 4 begins 5 numbers"),
        (f"{OPTIONS}28 .11 0 .21 0", "line 2 begins 5 numbers"),
        (f"{OPTIONS}27 .1 0\n28 .1 0\n29 .1 0\n", "line 2 begins 3 numbers"),
        (f"{VERSION_2}[Two-Port Data Order] 12-21\n{DATA}", "line 4"),
        (f"{VERSION_2}[Begin Information]\n{DATA}", "line 4"),
        (f"{VERSION_2}[Number of Frequencies] 3\n{DATA}", "2 frequencies, but states 3"),
    ],
)
def test_doubtful_contents_are_refused(tmp_path, text, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(("suffix", "columns"), [("s1p", ["S21"]), ("s2p", None)])
def test_a_forward_sweep_has_s21_but_no_s12(tmp_path, suffix, columns):
    (tmp_path / f"5mm.{suffix}").write_text(f"{OPTIONS}27 .11 0 .2 0\n28 .11 0 .21 0\n")
    assert read_folder(tmp_path, CARRIER, None, columns)[1].tolist() == [[0.21]]
    with pytest.raises(pw.ScenarioError, match="only S11 and S21"):
        read_folder(tmp_path, CARRIER, None, ["S12"])


@pytest.mark.parametrize("other", ["-.21", "nan"])
def test_a_doubtful_value_is_refused_only_where_it_is_used(tmp_path, other):
    (tmp_path / "5mm.s2p").write_text(f"{OPTIONS}{DATA}27{ROW.replace('.21', other)}")
    assert read_folder(tmp_path, 28e9)[1].tolist() == [[0.21]]
    with pytest.raises(pw.ScenarioError, match="repeated with values that disagree"):
        read_folder(tmp_path, 27e9)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes_is_read(tmp_path, ports, form):
    skrf = pytest.importorskip("skrf")
    s = np.random.default_rng(0).normal(size=(len(SWEEP), ports, ports, 2)) @ [1, 1j]
    skrf.Network(frequency=skrf.Frequency.from_f(SWEEP, unit="Hz"), s=s).write_touchstone("a", tmp_path, form=form)
    frequencies, found = read_touchstone(tmp_path / f"a.s{ports}p")
    np.testing.assert_allclose(frequencies, SWEEP)
    np.testing.assert_allclose(found, s)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    file = measure(tmp_path_factory.mktemp("sweeps")) / "x_5mm.s2p"
    return file, file.read_bytes()


@quick
@given(
    st.integers(0, 600), st.integers(0, 300), st.binary(max_size=6) | st.text("0123456789 .e-\n#![]").map(str.encode)
)
def test_any_bytes_give_a_table_or_a_refusal(saved, start, length, patch):
    file, sound = saved
    file.write_bytes(sound[:start] + patch + sound[start + length :])
    with contextlib.suppress(pw.ScenarioError):
        assert np.isfinite(read_folder(file.parent, CARRIER)[1]).all()


def test_a_scenario_is_asked_whether_the_guide_was_measured(tmp_path):
    guide = {"length": 2, "height": 2, "n_eff": 1.4, "pinches": 1}
    room = {"frequency": CARRIER, "power_dbm": 30, "noise_dbm": -90, "waveguide": guide}
    user = {"channel": {"file": measure(tmp_path, "pos_{}"), "unit": "mm"}}
    with pytest.warns(pw.ScenarioWarning, match="channel_includes_waveguide = true"):
        pw.load(room | {"user": user})
    result = pw.evaluate(pw.load(room | {"user": user | {"channel_includes_waveguide": True}}), X[:1])
    assert result.snr_db == pytest.approx(120 + 20 * np.log10(abs(channel(X[0], CARRIER))))
