"""Headers, units and physics of tables in text: each is read rightly or refused by name."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import pinchwave as pw
from pinchwave.cli import app
from pinchwave.formats.positions import load_positions

X = 0.015 * np.arange(1, 13)
R = np.hypot(X - 0.1, 0.5)
H = 0.0107 / (4 * np.pi * R) * np.exp(-2j * np.pi * R / 0.0107)
PARTS, SWAPPED = [H.real, H.imag], [H.imag, H.real]
DB, POLAR = [20 * np.log10(abs(H)), np.angle(H, deg=True)], [abs(H), np.angle(H)]
ROOM = 'frequency = "28 GHz"\npower_dbm = 30\nnoise_dbm = -90\n'
ROOM += "[[waveguide]]\nlength = 20\nheight = 0.5\nn_eff = 1.4\npinches = 2\n[[user]]\nchannel = "


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(above, columns, separator=",", below="", name="h.csv"):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    Path(name).write_text("\n".join([above, *rows, below]), encoding="utf-8")
    return name


def check(table, h=H):
    np.testing.assert_allclose(table.positions, X, rtol=1e-12)
    np.testing.assert_allclose(table.coefficients[:, 0], h, rtol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("above", "columns", "separator"),
    [
        ("x (cm)  re  im", [X * 100, *PARTS], "  "),
        ("x (cm) im re", [X * 100, *SWAPPED], " "),
        ("x / mm mag / dB phase / °", [X * 1e3, *DB], " "),
        ("x in cm im re", [X * 100, *SWAPPED], " "),
        ("# x [mm], im, re", [X * 1e3, *SWAPPED], " "),
        ("% columns: x_cm im re\n% measured on Monday", [X * 100, *SWAPPED], "\t"),
        ("# column 1: x (cm)\n# column 2: imag\n# column 3: real", [X * 100, *SWAPPED], " "),
        ("position,im,re\n(cm),(lin),(lin)\n---,---,---", [X * 100, *SWAPPED], ","),
        ("pos S21 S21\nmm dB deg\n=== === ===", [X * 1e3, *DB], " "),
        ("mm,dB,deg\npos,mag,phase", [X * 1e3, *DB], ","),
        ("x,re,im\ncm", [X * 100, *PARTS], ","),
        ("x,re,im\n# cm,-,-", [X * 100, *PARTS], ","),
        ("x (cm),S21,S21\n,im,re", [X * 100, *SWAPPED], ","),
        ("# all positions in cm\nx,re,im", [X * 100, *PARTS], ","),
        ("Units: mm\n", [X * 1e3, *PARTS], ","),
        ("Room 12, height 50 cm, 28 GHz\nmeasured in the lab\nx,re,im", [X, *PARTS], ","),
        ("# mmWave channel at 28 GHz", [X, *PARTS], " "),
        ("mm-wave lab\nx_k,re_28GHz (V/V),im_28GHz (V/V)", [X, *PARTS], ","),
        ("Position sweep of Monday", [X, *PARTS], " "),
        ("Abstand in Zentimetern;Imaginärteil;Realteil", [X * 100, *SWAPPED], ";"),
        ("Distance (pouces);Module (dB);Phase (degrés)", [X / 0.0254, *DB], ";"),
        ("位置（厘米）,虚部,实部", [X * 100, *SWAPPED], ","),
        ("Расстояние, мм;Амплитуда, дБ;Фаза, град", [X * 1e3, *DB], ";"),
        ("xcm,|h| (linear),arg(h) [rad]", [X * 100, *POLAR], ","),
        ("x (in),dB(S(2,1)),S(2,1) (deg)", [X / 0.0254, *DB], ","),
        *(
            (f"x,{size},phase (rad)", [X, *POLAR], ",")
            for size in ["magnitude", "abs(h)", "|S21|", "Amplitude", "LinMag"]
        ),
        *((f"x,{size},phase (deg)", [X, *DB], ",") for size in ["LogMag", "S21 Log Mag", "S21(log_mag)", "MLOG"]),
        ("Position(m),S21(REAL),S21(IMAG)", [X, *PARTS], ","),
        ("probe location,In-phase,Quadrature", [X, *PARTS], ","),
        ("Var1,Var2,Var3", [X, *PARTS], ","),
        ("s,Re(gain),Im(gain)", [X, *PARTS], ","),
        ("name,x,re,im,note", [[f"P{n}" for n in range(12)], X, *PARTS, ["door open"] + [""] * 11], ","),
        ("when,x,re,im", [["2026-03-01 12:00:05"] * 12, X, *PARTS], ","),
        ("x,unit,re,im", [X * 100, ["cm"] * 12, *PARTS], ","),
        ('"x_cm" "im" "re"', [[f'"r{n}"' for n in range(12)], X * 100, *SWAPPED], " "),
    ],
)
def test_headers_are_understood(above, columns, separator):
    check(pw.load_channel(write(above, columns, separator, "END")))


@pytest.mark.parametrize(
    ("above", "columns", "cause"),
    [
        ("x (furlong),re,im", PARTS, "'furlong'.*unit = "),
        ("x_schritte,re,im", PARTS, "'schritte'.*unit = "),
        ("x (0.1 mm),re,im", PARTS, r"0\.1 mm.*unit = "),
        ("x/lambda,re,im", PARTS, "'lambda'.*unit = "),
        ("x,re,im\ntuumaa,-,-", PARTS, "'tuumaa'.*unit = "),
        ("# unit: furlong\nx,re,im", PARTS, "line 1.*furlong.*unit = "),
        ("# mitat ovat cm\nx,re,im", PARTS, "line 1.*unit = "),
        ("# units: mm\nx (cm),re,im", PARTS, "different units"),
        ("x,re,im\nsecond run", PARTS, "line 2.*second run"),
        ("x,re (mV),im (mV)", PARTS, "'mv'.*columns = "),
        ("x,re*1000,im*1000", PARTS, "1000.*columns = "),
        ("x,mag (dBm),phase (deg)", DB, "'dbm'.*columns = "),
        ("x,mag (dB),phase (gon)", DB, "'gon'.*columns = "),
        ("x,path loss (dB),phase (deg)", [-DB[0], DB[1]], "path loss.*loss_db"),
        ("x,S21 (dB),S21 (deg)", [-DB[0], DB[1]], "gain above 1"),
        ("x,mag (dB),phase (rad)", DB, "looks like degrees"),
        ("x,mag (dB),phase (deg)", [DB[0], POLAR[1]], "looks like radians"),
        ("x,magnitude,phase (deg)", DB, "not between 0 and 1.*columns = "),
        ("x,magnitude,phase (deg)", [-DB[0], DB[1]], "not between 0 and 1"),
        *(
            (f"x,{size},phase (rad)", POLAR, "columns = ")
            for size in ["mag_sq", "abs2(h)", "|h|2", "log10 mag", "power mag"]
        ),
        ("# magnitude in dB\nx,mag,phase (rad)", POLAR, "line 1"),
        ("x,mag (lin),phase (deg)", DB, "negative"),
        ("x,re,im", DB, "look like magnitude and phase"),
        ("paikka,itseisarvo,vaihe", POLAR, "itseisarvo.*look like"),
        ("", [abs(H) / abs(H).max(), POLAR[1]], "look like"),
        ("", DB[::-1], "look like"),
        ("# the imaginary part comes before the real one", SWAPPED, "line 1"),
        ("Freq (GHz),re,im", PARTS, "frequency sweep"),
        ("! a network analyser\n#  hz S RI R 50.0", PARTS, "Touchstone.*frequency sweep"),
        ("! a network analyser\n#", PARTS, "Touchstone.*frequency sweep"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(above, columns, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        pw.load_channel(write(above, [X, *columns]))


@pytest.mark.parametrize(("above", "columns"), [("", DB), ("Abstand,Betrag,Winkel", [POLAR[0], DB[1]]), ("", POLAR)])
def test_the_mend_that_a_refusal_shows_works(above, columns):
    with pytest.raises(pw.ScenarioError) as refusal:
        pw.load_channel(write(above, [X, *columns]))
    Path("room.toml").write_text(ROOM + re.search(r"\{.*\}", str(refusal.value))[0])
    check(pw.load("room.toml").user[0].channel)


def test_one_column_below_pandas_labels_is_refused():
    with pytest.raises(pw.ScenarioError, match="one column only"):
        pw.load_channel(write("0,1", [[0]]))


def test_a_table_that_matlab_saved_as_text_loads():
    check(pw.load_channel(write("", [X, *PARTS], "   ", name="h.mat")))


def test_the_scenario_states_unit_and_columns():
    write("x/lambda,f,PL,vaihe", [X * 28e9 / 299_792_458, [28] * 12, -DB[0], DB[1]])
    keys = tomllib.loads(ROOM + '{ file = "h.csv", unit = "lambda", columns = ["position", "skip", "loss_db", "deg"] }')
    check(pw.load(keys).user[0].channel)
    check(pw.load_channel(write("x_steps,re,im", [X / 0.0025, *PARTS]), unit="2.5 mm"))
    check(pw.load_channel(write("x (cm),a,b", [X * 100, *SWAPPED]), columns=["position", "im", "re"]))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('units = "cm"', "did you mean 'unit'"),
        ('unit = "furlong"', "furlong"),
        ("unit = 1", "not text"),
        ('columns = "x"', "not a list"),
        ('columns = ["position", "re"]', "3 columns of numbers"),
        ('columns = ["position", "foo", "bar"]', "'foo' in columns is unknown"),
        ('variable = "H"', "does not apply"),
    ],
)
def test_wrong_statements_are_refused(keys, cause):
    write("x,re,im", [X, *PARTS])
    with pytest.raises(pw.ScenarioError, match=cause):
        pw.load(tomllib.loads(ROOM + f'{{ file = "h.csv", {keys} }}'))


@pytest.mark.parametrize("above", ["", "x,re,im", "Ort,Wert A,Wert B"])
@pytest.mark.filterwarnings("ignore:.*are read as")
def test_a_normalised_table_loads_with_a_warning(above):
    h = 1.5 * H / abs(H).mean()
    write(above, [X, h.real, h.imag])
    with pytest.warns(pw.ScenarioWarning, match="gain above 1"):
        check(pw.load(tomllib.loads(ROOM + '"h.csv"')).user[0].channel, h)


def test_a_command_says_how_each_table_was_read():
    write("x (cm),mag (dB),phase (deg)", [X * 100, *DB])
    Path("room.toml").write_text(ROOM + '"h.csv"')
    Path("mine.csv").write_text("x1 (mm),x2 (mm)\n105,120")
    result = CliRunner().invoke(app, ["evaluate", "room.toml", "mine.csv", "--json"])
    assert json.loads(result.stdout)["positions"] == pytest.approx([0.105, 0.12])
    channel, positions = (line for line in result.stderr.splitlines() if line.startswith("read "))
    assert re.search("12 positions from 0.015 to 0.18 m.*in cm, magnitude in dB and phase in degrees", channel)
    assert positions == "read mine.csv: 2 positions from 0.105 to 0.12 m; in mm"


@pytest.mark.parametrize(
    ("text", "pinches", "expected"),
    [
        ("x1 (cm),x2 (cm)\n5.0,15.0", None, [0.05, 0.15]),
        ("x1,x2\n5,15", None, [5, 15]),
        ("x1,x2\ncm,mm\n5,15", None, [0.05, 0.015]),
        ("x1,x2,snr\n5,15,60", None, [5, 15]),
        ("positions (cm)\n5 15", None, [0.05, 0.15]),
        ("x (cm),5,15", None, [0.05, 0.15]),
        ("x\n5,15", None, [5.15]),
        ("Position, cm\n5,5\n15,5", None, [0.055, 0.155]),
        ("Abstand (mm)\n50\n150\nEND", None, [0.05, 0.15]),
        ("0\n0.1\n0.1076", 2, [0.1, 0.1076]),
        ("0\n0.1\n0.1076", 3, [0, 0.1, 0.1076]),
        ("0.0\n0.1", None, [0, 0.1]),
        (",0\n0,0.1\n1,0.1076", None, [0.1, 0.1076]),
        (",0,1\n0,0.1,0.1076", None, [0.1, 0.1076]),
        (",x1,x2\n0,0.1,0.1076", None, [0.1, 0.1076]),
        ("0,1\n0.1,0.1076", None, [0.1, 0.1076]),
        ("0\n0.1\n0.1076", None, "pandas' label"),
        ("n,position (mm)\n1,\n2,", None, "column 2 is empty"),
        ("５０．５\n７", None, [50.5, 7]),
        ("pinch\n1\n2\n3", None, "only numbers the rows"),
        ("5,15", None, "one position or two"),
        ("x1 (cm),x2 (cm)\nabout 5.0,15.0", None, "line 2, column 1"),
        ("x1 (cm),x2\n5.0,15.0", None, "'x2' has no unit"),
        ("x (lambda)\n5\n15", None, "'lambda'"),
        ("5 cm\n15 cm", None, [0.05, 0.15]),
        ("5 cm\n15 mm", None, "several units"),
        ("5 ells\n15 ells", None, "ells"),
        ("positions cm\n5 15", None, [0.05, 0.15]),
    ],
)
def test_positions(text, pinches, expected):
    Path("x.csv").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(pw.ScenarioError, match=expected):
            load_positions(Path("x.csv"), pinches)
    else:
        assert load_positions(Path("x.csv"), pinches) == pytest.approx(expected)
