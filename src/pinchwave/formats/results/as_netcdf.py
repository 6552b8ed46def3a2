"""Results as NetCDF-4. HDF5 can crash the process after a failed write, so it never gets to see one."""

import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import xarray as xr

_SLICE = 2**24  # bytes a write, so that Ctrl-C is noticed within a large array


class _Shield(io.RawIOBase):
    """A file whose writes all seem to succeed. After a failure it keeps the small ones, which HDF5 may read back."""

    def __init__(self, file: io.FileIO) -> None:
        self.failure: BaseException | None = None
        self._file, self._at, self._end = file, 0, 0
        self._kept: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._end)[whence]
        return self._at

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            self._file.seek(self._at)
            while rest and not self.failure:
                rest = rest[self._file.write(rest[:_SLICE]) :]
        except OSError as error:
            self.failure = error
        if self.failure and len(whole) < _SLICE:
            self._kept.append((self._at, bytes(whole)))
        self._at += len(whole)
        self._end = max(self._end, self._at)
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        self._file.seek(self._at)
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        for at, data in self._kept:
            low, high = max(at, self._at), min(at + len(data), self._at + len(view))
            if low < high:
                view[low - self._at : high - self._at] = data[low - at : high - at]
        self._at += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._end = self._at if size is None else size
        try:
            self._file.truncate(self._end)
        except OSError as error:
            self.failure = self.failure or error
        return self._end


def write_netcdf(results: xr.Dataset, path: Path) -> None:
    """Write in another thread, since Ctrl-C in this one would reach HDF5 as a failed write."""
    for name, array in results.items():  # NetCDF has no complex type that MATLAB and other readers know
        if array.dtype.kind == "c":
            results = results.assign({name: xr.concat([array.real, array.imag], "complex").transpose(..., "complex")})
    with io.FileIO(path, "w+") as file, ThreadPoolExecutor(1) as thread:
        shield = _Shield(file)
        try:
            thread.submit(_dump, results.compute(), shield).result()
        except BaseException as error:
            shield.failure = error if isinstance(error, KeyboardInterrupt) else shield.failure or error
    if shield.failure:
        raise shield.failure


def _dump(results: xr.Dataset, shield: _Shield) -> None:
    import h5netcdf  # type: ignore[import-untyped]

    with h5netcdf.File(shield, "w") as file:
        results.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))


def read_netcdf(path: Path, glance: bool) -> xr.Dataset:
    """Read the file back. A `glance` leaves the arrays on the disk."""
    import h5py

    with h5py.File(path) as file:  # h5netcdf does this first, and if it fails there, prints a traceback on cleaning up
        file.attrs.get("_nc3_strict")
    with xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as results:
        if glance:
            return results
        parts = {name: array for name, array in results.load().items() if "complex" in array.dims}
        return results.assign({name: array[..., 0] + 1j * array[..., 1] for name, array in parts.items()})
