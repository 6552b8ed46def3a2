"""Results for MATLAB and Octave: each array is a variable, and the struct `dims` names the axes of each."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pinchwave.scenario import ScenarioError

MOST_BYTES = 2**31 - 1024  # in one variable of a version 5 file


def write_mat(results: xr.Dataset, path: Path) -> None:
    """Numbers become doubles, which MATLAB can mix in arithmetic; names become cell arrays."""
    from scipy.io import savemat

    content: dict[str, Any] = dict(results.attrs) | {"dims": {}}
    for name, variable in results.variables.items():
        if variable.nbytes > MOST_BYTES:
            raise ScenarioError(f"{name} is past the 2 GB that a .mat file holds; save it as .nc, which ncread opens")
        content[str(name)] = variable.values.astype(object if variable.dtype.kind in "UOT" else float, copy=False)
        content["dims"][str(name)] = np.array(variable.dims, object)
    content["format_version"] = float(content.pop("format"))  # a variable `format` would hide MATLAB's command
    savemat(path, content, oned_as="column")


def read_mat(path: Path, _: bool) -> xr.Dataset:
    """Read the file back."""
    from scipy.io import loadmat

    content, variables = loadmat(path), {}
    for name in content["dims"].dtype.names:
        dims, array = [str(dim[0]) for dim in content["dims"][name].item().ravel()], content[name]
        array = np.array([str(text[0]) for text in array.ravel()]) if array.dtype == object else array
        array = array.reshape((*array.shape, *[1] * len(dims))[: len(dims)])
        variables[name] = (dims, array.astype(int) if name.endswith(("drop", "pinches", "count")) else array)
    notes = {name: content[name].item() for name in ("study", "study_id", "seed", "version") if name in content}
    results = xr.Dataset(variables, attrs=notes | {"format": int(content["format_version"].item())})
    return results.set_coords([name for name in ("user_x", "user_y", "user_z") if name in variables])
