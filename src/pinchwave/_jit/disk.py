"""Where compiled kernels are kept. No fault of the disk stops a run: the kernel is just compiled again."""

import contextlib
import functools
import logging
import os
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from pinchwave._files import atomic

from .stamps import toolchain_stamp

_LONGEST_STILLNESS = 15.0  # seconds without a new kernel in the cache, twice what the largest one takes to compile
_POLL = 0.02  # seconds between two tries of a lock
_stalled = threading.Event()  # set once another process has kept this one waiting in vain


def kernel_folder() -> Path | None:
    """The folder for the kernels, which all installations with the same libraries share."""
    root = cache_root()
    return root and root / toolchain_stamp()


@functools.cache
def cache_root() -> Path | None:
    """The first usable folder of ours. Cached kernels are code, so a folder that others control won't do.

    One that NUMBA_CACHE_DIR names may also be the administrator's and read-only, as it is in a container's image.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    with contextlib.suppress(OSError):
        if chosen:
            (folder := Path(chosen, "pinchwave")).mkdir(mode=0o755, parents=True, exist_ok=True)
            if folder.lstat().st_uid in (user, 0) and os.access(folder, os.R_OK):
                return folder
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path raises if homeless)
    places: list[Callable[[], Path]] = [
        lambda: Path(home, "pinchwave"),
        lambda: Path(tempfile.gettempdir(), f"pinchwave-{user}"),
    ]
    for place in places:
        try:
            folder = place()
            if folder.parts[0] == "~":
                continue
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == user:
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


@contextlib.contextmanager
def turn_to_compile(folder: Path, name: str) -> Iterator[None]:
    """Wait while another process compiles this kernel, so that this one can load it instead.

    Kernels never call their callers, so two processes cannot wait for each other. Where files cannot be locked, each
    compiles its own.
    """
    with contextlib.ExitStack() as held:
        with contextlib.suppress(ImportError, OSError):
            folder.mkdir(exist_ok=True)
            _lock(held.enter_context((folder / f"{name}.lock").open("ab")), folder)
        yield


def _lock(file: BinaryIO, folder: Path) -> None:
    """Lock a file, unless its holder has stopped adding kernels to the folder. After that, never wait again."""
    import fcntl

    changed, since = folder.stat().st_mtime_ns, time.monotonic()
    while True:
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if _stalled.is_set():
            return None
        if (latest := folder.stat().st_mtime_ns) != changed:
            changed, since = latest, time.monotonic()
        if time.monotonic() - since > _LONGEST_STILLNESS:
            _stalled.set()
            message = "pinchwave: another process that compiles into %s seems suspended; going on without it."
            logging.getLogger("pinchwave").warning(message, folder.parent)
        time.sleep(_POLL)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4)


def read_checked(path: Path) -> bytes:
    """What `write_checked` wrote. Raises an OSError if the file is missing or damaged."""
    stored = path.read_bytes()
    if stored[:4] != _checksum(stored[4:]):
        raise OSError(f"{path} is damaged")
    return stored[4:]


def write_checked(path: Path, content: bytes) -> None:
    """Write a file behind its checksum, or say once why that failed."""
    try:
        path.parent.mkdir(exist_ok=True)
        with atomic(path) as scratch:
            scratch.write_bytes(_checksum(content) + content)
    except OSError as error:
        _say_not_kept(error.strerror)


@functools.cache
def _say_not_kept(cause: str) -> None:
    message = "pinchwave: cannot keep compiled kernels in %s (%s); free some space there, or set NUMBA_CACHE_DIR."
    logging.getLogger("pinchwave").warning(message, cache_root(), cause, extra={"loses_kernels": True})
