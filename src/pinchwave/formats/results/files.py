"""The result of a study in a file, by its extension."""

import errno
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from pinchwave._files import StrPath, atomic, check_writable, free_bytes
from pinchwave._memory import size_text
from pinchwave._version import RESULTS_FORMAT
from pinchwave.formats.text import naming
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import check_format
from pinchwave.study.axes import DIMENSIONS, names_a_parameter
from pinchwave.study.plan import Plan, array_bytes, check_memory

from .as_csv import read_csv, write_csv
from .as_mat import check_mat, read_mat, write_mat
from .as_netcdf import read_netcdf, write_netcdf
from .sheet import NOTES

KINDS = {".nc": (write_netcdf, read_netcdf), ".csv": (write_csv, read_csv), ".mat": (write_mat, read_mat)}


def _kind(path: Path) -> str:
    if path.suffix.lower() not in KINDS:
        raise ScenarioError("is not a kind of file that holds results; end the name in .nc, .csv or .mat")
    return path.suffix.lower()


def check_results_path(path: Path) -> None:
    """Refuse a path that `save_results` would refuse."""
    with naming(path):
        _kind(path)
    check_writable(path)


def check_room(plan: Plan, path: Path) -> int:
    """Refuse, before the work, a result that memory, the kind of file or the disk cannot hold. Give its least size."""
    sizes = array_bytes(plan)
    size = sum(sizes.values())
    check_memory(plan, size)
    if _kind(path) == ".mat":
        with naming(path):
            check_mat(dict.fromkeys(plan.coordinates, 0) | sizes)
        check_memory(plan, size + max(sizes.values()))  # each array is copied into MATLAB's order
    if size > (free := free_bytes(path.resolve().parent)):
        cause = f"needs at least {size_text(size)}, and its disk has {size_text(free)} free"
        raise OSError(errno.ENOSPC, f"{cause}; make room or choose another folder", str(path))
    return size


def save_results(results: xr.Dataset, path: StrPath) -> None:
    """Write the result of a study to a file, which carries its format version.

    If that fails, as on a full disk, `results` and any older file are as they were: call it again with another path.

    Args:
        results: What `sweep` gave, or a selection from it.
        path: The file. Its extension chooses NetCDF (.nc), CSV (.csv) or MATLAB (.mat).

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pw.save_results(pw.sweep(study), f"{folder}/a.csv")
        ...     lines = pathlib.Path(folder, "a.csv").read_text().splitlines()
        >>> [line.split(",")[:3] for line in lines[:3]]
        [['method', 'power_dbm', 'drop'], ['optimal', '20.0', '0'], ['optimal', '20.0', '1']]
    """
    write_results(results, Path(path), lambda: None)


def write_results(results: xr.Dataset, path: Path, check_name: Callable[[], object]) -> None:
    """`save_results`, where `check_name` may raise just before the finished file takes its name."""
    check_results_path(path)
    for name, coordinate in list(results.coords.items()):  # a selection keeps its one value as a dimension
        is_parameter = results.attrs.get("format", 1) >= 3 and names_a_parameter(str(name))
        if not coordinate.ndim and (is_parameter or str(name).endswith(("method", *DIMENSIONS))):
            results = results.expand_dims(name).transpose("method", ..., missing_dims="ignore")
    if not (results.attrs.keys() >= set(NOTES) and "method" in results.dims and "drop" in results.dims):
        raise ScenarioError("lacks the attributes, or the dimensions method and drop, that sweep gives", "results")
    with atomic(path) as scratch:
        KINDS[_kind(path)][0](results, scratch)
        check_name()


def load_results(path: StrPath) -> xr.Dataset:
    """Read the result of a study from any file that `save_results` or `pinchwave sweep` wrote.

    Args:
        path: A .nc, .csv or .mat file.

    Returns:
        The xarray Dataset that `sweep` gave, with `rate` in bit/s/Hz shaped (method, each swept key, drop).

    Examples:
        >>> import tempfile
        >>> results = pw.sweep(study)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pw.save_results(results, f"{folder}/a.mat")
        ...     pw.load_results(f"{folder}/a.mat").rate.equals(results.rate)
        True
    """
    return _load(Path(path), False)


def stored_id(path: Path) -> str | None:
    """The study whose result a file holds; None for any other file."""
    try:
        return str(_load(path, True).attrs["study_id"])
    except (ScenarioError, KeyError):
        return None


def _load(path: Path, glance: bool) -> xr.Dataset:
    with naming(path):
        path.open("rb").close()
        try:
            results = KINDS[_kind(path)][1](path, glance)
            format_, _ = results.attrs["format"], results["rate"]
        except ScenarioError:
            raise
        except Exception:  # each reader fails on a foreign file in many ways of its own
            raise ScenarioError("is damaged, or is not the result of a study; write it with pinchwave sweep") from None
        check_format(format_, RESULTS_FORMAT)
        return results
