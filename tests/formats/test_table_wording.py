"""Other languages, code pages, and words that only look like units."""

import numpy as np
import pytest
from scipy.io import savemat

import pinchwave as pw
from pinchwave.formats.positions import load_positions

X = 0.015 * np.arange(1, 13)
H = 1e-3 * np.exp(-2j * np.pi * np.hypot(X - 0.1, 0.5) / 0.0107)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def load(above, per_metre=1, encoding="utf-8"):
        rows = [f"{x * per_metre},{h.real},{h.imag}" for x, h in zip(X, H, strict=True)]
        (tmp_path / "h.csv").write_text("\n".join([above, *rows]), encoding=encoding)
        return pw.load_channel(tmp_path / "h.csv")

    return load


def check(table):
    np.testing.assert_allclose(table.positions, X, rtol=1e-12)
    np.testing.assert_allclose(table.coefficients[:, 0], H, rtol=1e-12)


@pytest.mark.parametrize(
    ("above", "per_metre", "encoding"),
    [
        ("位置センチメートル,実数部,虚数部", 100, "utf-8"),
        ("위치밀리미터,실수부,허수부", 1000, "utf-8"),
        ("Zentimeterposition,re,im", 100, "utf-8"),
        ("positionmm,re,im", 1000, "utf-8"),
        ("distancecm,re,im", 100, "utf-8"),
        ("coordmm,re,im", 1000, "utf-8"),
        ("# координаты в дюймах\nx,re,im", 1 / 0.0254, "utf-8"),
        ("# 所有位置均以毫米为单位\nx,re,im", 1000, "utf-8"),
        ("Scan 3 (mm)\nx,re,im", 1000, "utf-8"),
        ("# positions in cm (12 points)\nx,re,im", 100, "utf-8"),
        ("Unit,VNA\nx (mm),re,im", 1000, "utf-8"),
        ("位置厘米,实部,虚部", 100, "gbk"),
        ("位置（ｍｍ）,実部,虚部", 1000, "shift_jis"),
        ("# все в мм\nx,re,im", 1000, "cp1251"),
        ("# Größe\nx (µm),re,im", 1e6, "cp1252"),
    ],
)
def test_units_are_found(load, above, per_metre, encoding):
    check(load(above, per_metre, encoding))


@pytest.mark.parametrize(
    "title",
    [
        "Measured by MM",
        "Unit,VNA",
        "Operator: CM",
        "# Distance in metres, 5 mm probe",
        "Height (cm): 50, width (cm): 20",
        "# offset in mm: 15 left",
        "# positions in steps of 15 mm",
        "# Guide 2 x 3 mm, room 5 x 100 m",
        "# 毫米波信道",
    ],
)
def test_titles_are_harmless(load, title):
    check(load(f"{title}\nx,re,im"))


@pytest.mark.parametrize("header", ["x_antenna,re,im", "pinch_location,re,im", "x,real(emw.S21) (1),imag(emw.S21) (1)"])
def test_names_are_harmless(load, header):
    check(load(header))


@pytest.mark.parametrize(("above", "word"), [("x_foo,re,im", "foo"), ("FT results\nx,re,im", "FT")])
def test_the_numbers_settle_a_doubtful_word(load, above, word):
    with pytest.warns(pw.ScenarioWarning, match=word):
        check(load(above))
    with pytest.raises(pw.ScenarioError, match=f"{word}.*do not look like metres.*unit = "):
        load(above, 100)


@pytest.mark.parametrize(
    "remark",
    [
        "unit = 0.1 mm",
        "x in 1e-3 m",
        "values x 1e-3",
        "positions are given in furlongs",
        "posiciones en longitudes de onda",
        "位置以波长为单位",
        "re and im in mV",
    ],
)
def test_other_units_and_scales_are_refused(load, remark):
    with pytest.raises(pw.ScenarioError, match=f"line 1.*{remark}"):
        load(f"# {remark}\nx,re,im")


@pytest.mark.parametrize("name", ["x_dmm", "kx"])
def test_unread_lengths_are_refused(load, name):
    with pytest.raises(pw.ScenarioError, match="not a known unit of length"):
        load(f"{name},re,im")


@pytest.mark.parametrize(
    ("names", "word"),
    [("re,-im", "-"), ("re_mU,im_mU", "mU"), ("|h|² (lin),arg (rad)", "²"), ("mag (dB),phase lag (deg)", "lag")],
)
def test_altered_quantities_are_refused(load, names, word):
    with pytest.raises(pw.ScenarioError, match=f"'{word}' is not understood"):
        load(f"x,{names}")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"abstandcm": 100 * X}, None),
        ({"x": 1e3 * X, "einheit": "mm"}, None),
        ({"x": 1e3 * X, "xunit": "mm"}, None),
        ({"x": X, "unit": "VNA", "units": "linear"}, None),
        ({"x_shaku": 3.3 * X}, "x_shaku.*unit = "),
        ({"d_foo": 100 * X}, "'foo'.*unit = "),
        ({"x": 1e3 * X, "note": "positions in mm"}, "note.*unit = "),
        ({"x": 1e3 * X, "unit_mm": 1}, "unit_mm.*unit = "),
    ],
)
def test_variables(tmp_path, variables, cause):
    savemat(tmp_path / "h.mat", variables | {"H": H})
    if cause:
        with pytest.raises(pw.ScenarioError, match=cause):
            pw.load_channel(tmp_path / "h.mat")
    else:
        check(pw.load_channel(tmp_path / "h.mat"))


def test_positions(tmp_path):
    path = tmp_path / "x.txt"
    path.write_text("x =\n\n   0.05   0.15\n")
    assert load_positions(path) == [0.05, 0.15]
    for text, cause in (
        ('{"positions": [5, 15], "unit": "cm"}', "'cm' is not read"),
        ("5 cm,15 cm", "units in the header"),
        ("0\t1\ntotal", "no numbers"),
    ):
        path.write_text(text)
        with pytest.raises(pw.ScenarioError, match=cause):
            load_positions(path)
