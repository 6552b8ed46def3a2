"""Results for MATLAB and Octave: each array is a variable, and the struct `dims` names the axes of each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pinchwave._memory import size_text
from pinchwave.scenario import ScenarioError
from pinchwave.study.axes import key_of

_NOTES = ("study", "study_id", "seed", "version", "objective")
MOST_BYTES = 2**31 - 1024  # in one variable of a version 5 file
_LONGEST_NAME = 63  # characters in a name of MATLAB's


def check_mat(sizes: Mapping[str, int]) -> None:
    """Refuse arrays, given by name and size in bytes, that a .mat file cannot hold."""
    mend = "save it as .nc, which MATLAB's ncread opens"
    for name, size in sizes.items():
        if size > MOST_BYTES:
            raise ScenarioError(f"{name} takes {size_text(size)}, past the 2 GB that a .mat file holds; {mend}")
        if not (name.isascii() and name.isidentifier() and name[0] != "_" and len(name) <= _LONGEST_NAME):
            rule = f"a letter and then letters, digits or _, at most {_LONGEST_NAME} in all"
            raise ScenarioError(f"{name!r} is not a name in MATLAB ({rule}); rename it, or {mend}")


def write_mat(results: xr.Dataset, path: Path) -> None:
    """Numbers become doubles, which MATLAB can mix in arithmetic; names become cell arrays."""
    from scipy.io import savemat

    check_mat({str(name): max(8 * variable.size, variable.nbytes) for name, variable in results.variables.items()})
    content: dict[str, Any] = dict(results.attrs) | {"dims": {}}
    for name, variable in results.variables.items():
        kind = object if variable.dtype.kind in "UOT" else complex if variable.dtype.kind == "c" else float
        content[str(name)] = variable.values.astype(kind, copy=False)
        content["dims"][str(name)] = np.array(variable.dims, object)
    content["format_version"] = float(content.pop("format"))  # a variable `format` would hide MATLAB's command
    savemat(path, content, oned_as="column", long_field_names=True)


def read_mat(path: Path, _: bool) -> xr.Dataset:
    """Read the file back."""
    from scipy.io import loadmat

    content, variables = loadmat(path), {}
    for name in content["dims"].dtype.names:
        dims, array = [str(dim[0]) for dim in content["dims"][name].item().ravel()], content[name]
        array = np.array([str(text[0]) for text in array.ravel()]) if array.dtype == object else array
        array = array.reshape((*array.shape, *[1] * len(dims))[: len(dims)])
        whole = name == "drop" or (key_of(name) and name.endswith(("pinches", "count", "segments")))
        array = array.astype(int) if whole else array
        variables[name] = (dims, array == 1 if name == "feasible" else array)
    notes = {name: content[name].item() for name in _NOTES if name in content and name not in variables}
    results = xr.Dataset(variables, attrs=notes | {"format": int(content["format_version"].item())})
    return results.set_coords([name for name in ("user_x", "user_y", "user_z") if name in variables])
