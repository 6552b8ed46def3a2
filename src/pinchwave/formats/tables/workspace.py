"""The variables of NumPy and MATLAB files. Nothing is ever unpickled."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave.scenario import ScenarioError

Array = np.typing.NDArray[Any]
Arrays = dict[str, Array]
_HDF5 = b"\x89HDF"
# From "MAT-File Format" (MathWorks): the types of data elements, and the classes of arrays.
_MATRIX, _COMPRESSED, _PLAIN_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _PLAIN_CLASSES, _COMPLEX_FLAG = 5, 17, range(4, 16), 0x800
_CONTAINER_CLASSES = (1, 2, 3)  # cell array, struct, object


def read_arrays(path: Path) -> Arrays | None:
    """The numbers and texts by name, a struct's field as `struct.field`. None if the file is of neither kind."""
    if not (kind := _reader(path)):
        return None
    reader, mend = kind
    try:
        found = {name: np.asarray(value) for name, value in _leaves(reader(path))}
    except Exception:  # each reader fails on a damaged file in many ways of its own
        raise ScenarioError(f"is damaged or of another kind; write it again with {mend}") from None
    return {name: value for name, value in found.items() if value.dtype.kind in "fiucU" and value.size}


def _reader(path: Path) -> tuple[Callable[[Path], Mapping[str, Any]], str] | None:
    """The reader for a file's kind, and how such a file is written."""
    with path.open("rb") as file:
        head = file.read(516)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ScenarioError("is a workbook; save its sheet as CSV")
    if head.startswith(b"# Created by Octave"):
        raise ScenarioError("is in a format of Octave's own; write it again with save -v7")
    if head.startswith((b"PK", b"\x93NUMPY")) or path.suffix.lower() in (".npz", ".npy"):
        return _numpy, "numpy.savez, from arrays of numbers (objects and pickles are never loaded)"
    if _HDF5 in (head[:4], head[512:]):
        return _hdf5, "save -v7"
    if head.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0" in head):  # save -ascii is text
        return _matlab, "save -v7"
    return None


def _leaves(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{name}.")
        elif not isinstance(value, list):  # a cell array
            yield prefix + name, value


def _numpy(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return {"array": content}
        found = {}
        for name in content:
            try:
                found[name] = content[name]
            except ValueError as error:  # a dict of settings beside the table does no harm
                if "allow_pickle" not in str(error) or name in ("positions", "channel"):
                    raise
        return found


def _matlab(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    data = path.read_bytes()
    if 0 not in data[:4]:  # version 4 has no tags
        _checked_types(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">", padded=False)
    return {name: value for name, value in loadmat(path, simplify_cells=True).items() if not name.startswith("__")}


def _checked_types(data: memoryview, order: str, padded: bool = True) -> list[int]:
    """The types of a MAT-file's elements. SciPy trusts their tags, and a damaged one can crash the interpreter."""
    types, start = [], 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if kind >> 16:  # a small element, whose data share the tag
            kind, size = kind & 0xFFFF, 0
        body = data[start + 8 : start + 8 + size]
        if kind == _COMPRESSED:
            _checked_types(memoryview(zlib.decompressobj().decompress(body)), order)
        elif kind == _MATRIX and size:
            _check_matrix(body, order)
        elif kind not in _PLAIN_TYPES | {_MATRIX}:
            raise ValueError(f"an element has the unknown type {kind}")
        types.append(kind)
        start += 8 + size + (-size % 8 if padded else 0)
    return types


def _check_matrix(body: memoryview, order: str) -> None:
    """An array has flags, a shape and a name, then two lists of indices if sparse, then one or two parts."""
    types = _checked_types(body, order)
    _, flags_size, flags, _, shape_type, shape_size = struct.unpack_from(order + "6I", body)
    if flags_size != 8 or (flags & 0xFF != _OPAQUE and (shape_type >> 16 or shape_size) < 4):
        raise ValueError("an array lacks its flags or its shape")
    if flags & 0xFF in _CONTAINER_CLASSES and not shape_type >> 16:
        shape = struct.unpack_from(f"{order}{shape_size // 4}I", body, 24)
        if math.prod(shape) > len(body):  # SciPy would first fill gigabytes with empty entries
            raise ValueError("a cell array or struct has more entries than bytes")
    needed = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX_FLAG)
    if flags & 0xFF in _PLAIN_CLASSES and (len(types) < needed or not _PLAIN_TYPES.issuperset(types)):
        raise ValueError("an array lacks a part")


def _hdf5(path: Path) -> Mapping[str, Any]:
    """MATLAB's v7.3: HDF5 with the axes reversed, and complex numbers as pairs."""
    import h5py

    def read(node: Any) -> Any:
        if isinstance(node, h5py.Group):
            own = (name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink))
            return {name: read(node[name]) for name in own if not name.startswith("#")}
        if not isinstance(node, h5py.Dataset) or node.dtype.kind == "O":
            return []
        if node.attrs.get("MATLAB_class") == b"logical" or "MATLAB_empty" in node.attrs:
            return []
        value = np.asarray(node[()]).T
        if node.attrs.get("MATLAB_class") == b"char":
            return "".join(map(chr, value.ravel()))
        return value["real"] + 1j * value["imag"] if value.dtype.names == ("real", "imag") else value

    with h5py.File(path, "r") as file:
        return dict(read(file))
