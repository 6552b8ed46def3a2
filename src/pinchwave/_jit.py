"""How kernels are compiled and where they are cached."""

import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import intrinsic, overload

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math. Numba optimises a copy of each callee in every caller, and which copy runs depends on what was compiled
# or loaded first. Only strict arithmetic makes them all agree to the bit.
_stamps: dict[str, str] = {}


def kernel(function: F) -> F:
    """Compile a function that releases the GIL."""
    return _compile(function, _nrt=True)


def leaf(function: F) -> F:
    """Compile a function that allocates nothing. Without reference counts, a call costs nanoseconds.

    A private one, here and in `inline`, can be called by kernels only, which saves much of the time to compile it.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=function.__name__.startswith("_"))


def inline(function: F) -> F:
    """Compile a scalar function into its callers, so that their loops still vectorise."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=function.__name__.startswith("_"))


def spliced(function: F) -> F:
    """Paste a function into its callers before they are compiled.

    Each kernel in a chain of calls optimises all below it again, so a short chain compiles much sooner.
    """
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c. In a kernel that is one instruction with one rounding, for three floats of one type."""
    return a * b + c


def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, a, a), lambda context, builder, signature, values: builder.fma(*values)


_fused_in_kernels = intrinsic(_fused)
overload(fma, inline="always")(lambda a, b, c: lambda a, b, c: _fused_in_kernels(a, b, c))


def _compile(function: F, **options: bool) -> F:
    root = _cache_root()
    saved = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _stamp(function.__module__))
    try:
        options["no_cfunc_wrapper"] = True
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if root is not None:
            compiled._cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = saved
    if resolve := getattr(compiled, "get_call_template", None):
        # Numba would compile a callee anew for each literal that is passed to it, which doubles the first run's wait.
        compiled.get_call_template = lambda args, keywords: resolve(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(F, compiled)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk. Numba readies its whole compiler before each load, a third of a command's time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not hasattr(self, "_load_overload"):
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:
            return None


def _stamp(name: str) -> str:
    """A digest of a module and of the kernel modules that it imports from.

    Numba notices a change in a kernel's own file only, and would keep stale copies of the kernels that it calls.
    """
    if name not in _stamps:
        module = sys.modules[name]
        imported = {getattr(value, "__module__", None) for value in vars(module).values()}
        digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
        digest.update("".join(_stamps[other] for other in sorted(_stamps) if other in imported).encode())
        _stamps[name] = digest.hexdigest()[:12]
    return _stamps[name]


@functools.cache
def _cache_root() -> Path | None:
    """The first writable folder of ours. Cached kernels are code, so a folder that others control won't do."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path raises if homeless)
    places: list[Callable[[], Path]] = [
        lambda: Path(chosen, "pinchwave") if chosen else Path(__file__).parent / "__pycache__" / "kernels",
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


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that the wait is the compiler's."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("pinchwave."):
            self.said = True
            later = (
                "later runs start at once" if _cache_root() else "set NUMBA_CACHE_DIR to a writable folder to keep them"
            )
            logging.getLogger("pinchwave").warning(
                "pinchwave: compiling kernels, which takes a minute or two; %s.", later
            )

    def on_end(self, ended: Any) -> None:
        """The notice needs no end."""


event.register("numba:compile", _Notice())
