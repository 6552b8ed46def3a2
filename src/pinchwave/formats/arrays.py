"""The numeric variables of NumPy and MATLAB files. Nothing is ever unpickled."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave.scenario import ScenarioError

Arrays = dict[str, np.typing.NDArray[Any]]
_HDF5 = b"\x89HDF"


def read_arrays(path: Path) -> Arrays | None:
    """The variables by name, with the fields of structs among them. None if the file is of neither kind."""
    with path.open("rb") as file:
        head = file.read(516)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ScenarioError("is a workbook; save its sheet as CSV")
    if head.startswith(b"# Created by Octave"):
        raise ScenarioError("is in a format of Octave's own; write it again with save -v7")
    if head.startswith((b"PK", b"\x93NUMPY")) or path.suffix.lower() in (".npz", ".npy"):
        reader, mend = _numpy, "numpy.savez, from arrays of numbers (objects and pickles are never loaded)"
    elif _HDF5 in (head[:4], head[512:]):
        reader, mend = _hdf5, "save -v7"
    elif head.startswith(b"MATLAB 5.0") or path.suffix.lower() == ".mat":
        reader, mend = _matlab, "save -v7"
    else:
        return None
    try:
        found = [(name, np.asarray(value)) for name, value in _leaves(reader(path))]
    except Exception:  # each reader fails on a damaged file in many ways of its own
        raise ScenarioError(f"is damaged or of another kind; write it again with {mend}") from None
    found = [(name, value) for name, value in found if value.dtype.kind in "fiuc" and value.size]
    if len(dict(found)) < len(found):
        raise ScenarioError("has the same variable in several structs; save only the one that is meant, with save -v7")
    return dict(found)


def _leaves(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _leaves(value)
        elif not isinstance(value, list):  # a cell array
            yield name, value


def _numpy(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        return {"array": content} if isinstance(content, np.ndarray) else dict(content)


def _matlab(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(path, simplify_cells=True).items() if not name.startswith("__")}


def _hdf5(path: Path) -> Mapping[str, Any]:
    """MATLAB's v7.3: HDF5 with the axes reversed, and complex numbers as pairs."""
    import h5py

    def read(node: Any) -> Any:
        if isinstance(node, h5py.Group):
            own = (name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink))
            return {name: read(node[name]) for name in own if not name.startswith("#")}
        if node.attrs.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_empty" in node.attrs:
            return []
        value = np.asarray(node[()]).T
        return value["real"] + 1j * value["imag"] if value.dtype.names == ("real", "imag") else value

    with h5py.File(path, "r") as file:
        return dict(read(file))
