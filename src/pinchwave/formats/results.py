"""The result of a study in a file, by its extension."""

from pathlib import Path

import xarray as xr

from pinchwave._files import StrPath, atomic, check_writable
from pinchwave.scenario import ScenarioError
from pinchwave.study.axes import DIMENSIONS

from .positions import check_format
from .results_csv import read_csv, write_csv
from .results_mat import read_mat, write_mat
from .text import naming


def _write_netcdf(results: xr.Dataset, path: Path) -> None:
    results.to_netcdf(path, engine="h5netcdf")


def _read_netcdf(path: Path, _: bool) -> xr.Dataset:
    return xr.load_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)


KINDS = {".nc": (_write_netcdf, _read_netcdf), ".csv": (write_csv, read_csv), ".mat": (write_mat, read_mat)}


def _kind(path: Path) -> str:
    if path.suffix.lower() not in KINDS:
        raise ScenarioError("is not a kind of file that holds results; end the name in .nc, .csv or .mat")
    return path.suffix.lower()


def check_results_path(path: Path) -> None:
    """Refuse a path that `save_results` would refuse."""
    with naming(path):
        _kind(path)
    check_writable(path)


def save_results(results: xr.Dataset, path: StrPath) -> None:
    """Write what `sweep` gave as NetCDF (.nc), CSV or a MATLAB file (.mat)."""
    path = Path(path)
    check_results_path(path)
    for name, coordinate in list(results.coords.items()):  # a selection keeps its one value as a dimension
        if not coordinate.ndim and str(name).endswith(("method", *DIMENSIONS)):
            results = results.expand_dims(name, axis=0).transpose(
                *(["method"] if "method" in results.dims else []), ...
            )
    if not {"format", "version", "seed", "study_id"} <= set(results.attrs) or not {"method", "drop"} <= set(
        results.dims
    ):
        raise ScenarioError("lacks the attributes, or the dimensions method and drop, that sweep gives", "results")
    with atomic(path) as scratch:
        KINDS[_kind(path)][0](results, scratch)


def load_results(path: StrPath) -> xr.Dataset:
    """Read the result of a study from any file that `save_results` or `pinchwave sweep` wrote."""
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
        check_format(format_)
        return results
