"""Channel tables among the variables of MATLAB and NumPy files."""

import contextlib
import io

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import pinchwave as pw
from pinchwave.formats.tables.arrays import channel_arrays
from pinchwave.formats.tables.workspace import read_arrays

X = np.array([0.5, 1.25, 2.0])
H = np.array([[1 + 2j, 0.5 - 2j], [-3 - 1j, 4 + 0j], [1.5j, -1 - 1j]]) * 1e-4
DB, DEG = 20 * np.log10(abs(H)), np.degrees(np.angle(H))
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def table_in(path, *stated):
    return channel_arrays(path, read_arrays(path) or {}, *stated)


def v73(file, variables):
    with h5py.File(file, "w", userblock_size=512) as content:
        for name, value in variables.items():
            if isinstance(value, str):
                content[name] = np.array([[ord(letter)] for letter in value], "u2")
                content[name].attrs["MATLAB_class"] = np.bytes_("char")
                continue
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            content[name] = value.view([("real", float), ("imag", float)]) if np.iscomplexobj(value) else value


WRITERS = {
    "h.npz": lambda file, variables: np.savez(file, **variables),
    "v6.mat": savemat,
    "v7.mat": lambda file, variables: savemat(file, variables, do_compression=True),
    "struct.mat": lambda file, variables: savemat(file, {"run": variables}),
    "v73.mat": v73,
}


def written(folder, variables):
    for name, write in WRITERS.items():
        write(folder / name, variables)
        yield folder / name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("variables", "stated"),
    [
        ({"x": X + 1, "H": 2 * H, "positions": X, "channel": H, "a": 3 * H, "f": 28e9}, ()),
        ({"positions": X[None, :, None], "channel": H.T[:, None, :, None]}, ()),
        ({"x": X, "x_mm": 1e3 * X, "H": H, "copy": H, "H_dB": DB, "H_deg": DEG}, ()),
        ({"xInches": X / 0.0254, "S21dB": DB, "S21_phase_deg": DEG}, ()),
        ({"xcm": 100 * X, "mag": abs(H), "phase_rad": np.angle(H)}, ()),
        ({"x_in_mm": 1e3 * X, "h_r": H.real, "h_i": H.imag}, ()),
        ({"x_grid": X, "I": H.real, "Q": H.imag}, ()),
        ({"positions": 1e3 * X, "channel": H, "unit": "mm"}, ()),
        ({"ort": X, "kanal": H, "freq": X * 1e9, "note": "room 12"}, ()),
        ({"x": X, "G": H, "a": 2 * H}, ("G",)),
        ({"positions": X, "channel": 2 * H, "G": H}, ("G",)),
        ({"u": 10 * X, "v": X, "G": H}, (["v", "G"],)),
        ({"x": 100 * X, "G": H}, (None, "cm")),
        ({"x_cm": 100 * X, "G": H}, (None, "cm")),
        ({"x_steps": 400 * X, "G": H}, (None, "2.5 mm")),
        ({"x_mmWave": X, "H_realteil": H.real, "H_imaginaerteil": H.imag}, ()),
        ({"abstand_zoll": X / 0.0254, "G": H}, ()),
        ({"table": np.column_stack([X, H])}, ()),
    ],
)
def test_the_table_is_found(tmp_path, variables, stated):
    for path in written(tmp_path, variables):
        x, h, _ = table_in(path, *stated)
        np.testing.assert_allclose(x, X, rtol=1e-14)
        np.testing.assert_allclose(h, H, rtol=1e-13)


@pytest.mark.parametrize(
    ("variables", "stated", "cause"),
    [
        ({"x": X, "G": H, "a": 2 * H}, (), r'G, or .*a; .*channel = \{ file = ".*", variable = "(run\.)?G" \}'),
        ({"u": X, "v": 2 * X, "G": H}, (), r"which holds the positions.*variable = \["),
        ({"x_lambda": X, "H": H}, (), "no lengths"),
        ({"freq": X, "H": H}, (), "no lengths"),
        ({"x": X, "H_dB": DB}, (), "H_dB and H_deg"),
        ({"x": X, "H_dB": DB}, ("H_dB",), "does not hold linear"),
        ({"x": X, "H_dB": DB + 1j * DEG}, (), "H_dB and H_deg"),
        ({"x": X, "H_dBm": DB, "H_deg": DEG}, (), "H_dB and H_deg"),
        ({"x": X, "H_mag": abs(H), "H_phase": DEG}, (), "H_dB and H_deg"),
        ({"x": X, "H_mag": DB, "H_deg": DEG}, (), "negative"),
        ({"positions": X, "channel": abs(H), "phase": DEG}, (), "does not hold linear"),
        ({"positions": X, "channel": H[:2], "H": H}, (), "has the shape"),
        ({"positions": X, "channel": H, "unit": "shaku"}, (), "'shaku' is not understood"),
        ({"x_cm": X, "H": H}, (None, "mm"), "says mm, but .* says cm"),
        ({"x": X, "H": H}, ("G",), "no numeric variable 'G'"),
        ({"x": 5.0, "H": H[:, 0]}, (), "cannot tell"),
    ],
)
def test_doubt_is_refused(tmp_path, variables, stated, cause):
    for path in written(tmp_path, variables):
        with pytest.raises(pw.ScenarioError, match=cause):
            table_in(path, *stated)


def test_a_word_that_may_be_a_unit_is_named(tmp_path):
    np.savez(tmp_path / "h.npz", x_foo=X / 100, H=H, settings={"never": "loaded"})
    with pytest.warns(pw.ScenarioWarning, match="'foo'.*state the unit"):
        table_in(tmp_path / "h.npz")


def test_one_of_several_structs_is_named(tmp_path):
    savemat(tmp_path / "h.mat", {"a": {"positions": 2 * X, "channel": 2 * H}, "b": {"positions": X, "channel": H}})
    with pytest.raises(pw.ScenarioError, match=r'variable = \["a.positions", "a.channel"\]'):
        table_in(tmp_path / "h.mat")
    x, h, _ = table_in(tmp_path / "h.mat", "b.channel")
    assert (x.tolist(), h.tolist()) == (X.tolist(), H.tolist())


@pytest.mark.filterwarnings("ignore")
def test_damaged_tags_never_reach_scipy(tmp_path):
    """Some of these bits crash SciPy's reader, and some make it fill gigabytes."""
    savemat(file := io.BytesIO(), {"run": {"positions": X, "note": "abc", "channel": H}})
    data, refused = file.getvalue(), 0
    for index in range(128, len(data)):
        for bit in (8, 16):
            (tmp_path / "h.mat").write_bytes(data[:index] + bytes([data[index] ^ bit]) + data[index + 1 :])
            try:
                table_in(tmp_path / "h.mat")
            except pw.ScenarioError:
                refused += 1
    assert refused


@quick
@given(
    st.sampled_from(list(WRITERS)),
    st.tuples(st.integers(1, 5), st.integers(1, 5)),
    st.sampled_from([("positions", 1), ("x_cm", 0.01), ("posMM", 1e-3), ("distance_ft", 0.3048)]),
    st.booleans(),
    st.integers(0, 2),
)
def test_a_written_table_reads_back(tmp_path_factory, name, shape, place, transposed, axis):
    random, path = np.random.default_rng(shape), tmp_path_factory.getbasetemp() / name
    x, h = random.uniform(0, 20, shape[0]), random.normal(size=shape) + 1j * random.normal(size=shape)
    saved = np.expand_dims(h.T if transposed and shape[0] != shape[1] else h, axis)
    WRITERS[name](path, {place[0]: x / place[1], "channel": saved, "frequency": 28e9})
    found = table_in(path)
    np.testing.assert_allclose(found[0], x, rtol=1e-14)
    assert found[1].tolist() == h.tolist()


@pytest.mark.filterwarnings("ignore")
@settings(quick, max_examples=400)
@given(
    st.sampled_from(list(WRITERS)),
    st.lists(st.tuples(st.integers(0, 4000), st.integers(0, 255)), max_size=3),
    st.none() | st.integers(0, 900),
    st.binary(max_size=40),
)
def test_any_bytes_give_a_table_or_a_refusal(tmp_path_factory, name, changes, cut, tail):
    WRITERS[name](file := io.BytesIO(), {"positions": X, "channel": H})
    data, path = bytearray(file.getvalue()), tmp_path_factory.getbasetemp() / name
    for index, byte in changes:
        data[index % len(data)] = byte
    path.write_bytes(data if cut is None else data[:cut] + tail)
    with contextlib.suppress(pw.ScenarioError):
        x, h, _ = table_in(path)
        assert (x.ndim, h.ndim, len(h)) == (1, 2, len(x))
