"""The decorators that make a function a kernel.

None uses fast-math. Numba optimises a copy of each callee in every caller, and which copy runs depends on what was
compiled or loaded first. Only strict arithmetic makes them all agree to the bit.
"""

import contextlib
import functools
import gc
import logging
import os
import platform
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, overload

from .disk import cache_root, kernel_folder
from .stamps import package_stamp

F = TypeVar("F", bound=Callable[..., Any])

# Where the whole test suite has passed on Numba's private parts: its release, the system and the processor.
_TESTED = {("0.68", "linux", "x86_64")}


def kernel(function: F) -> F:
    """Compile a function that releases the GIL."""
    return _compile(function, allocates=True)


def leaf(function: F) -> F:
    """Compile a function that allocates nothing. Without reference counts, a call costs nanoseconds."""
    return _compile(function, allocates=False)


def inline(function: F) -> F:
    """Compile a scalar function into its callers, so that their loops still vectorise."""
    return _compile(function, allocates=False, inlined=True)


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


def _compile(function: F, allocates: bool, inlined: bool = False) -> F:
    if numba.config.DISABLE_JIT:  # as in compiled code, an integer wraps and a division by 0 gives ∞ without a warning
        return np.errstate(all="ignore")(function)
    if _uses_private_parts():
        from . import numba_private

        return cast(F, numba_private.kernel(function, allocates, inlined))
    with _public_cache() as cache:
        return cast(F, numba.njit(nogil=True, error_model="numpy", cache=cache)(function))


def compile_now(function: Callable[..., Any], signature: Any) -> tuple[Any, str]:
    """The library that holds a function's machine code, and the function's name in it."""
    if _uses_private_parts():
        from . import numba_private

        return numba_private.compile_now(function, signature)
    with _public_cache() as cache:
        compiled = numba.njit(signature, error_model="numpy", cache=cache)(function).get_compile_result(signature)
    return compiled.library, compiled.fndesc.llvm_func_name


@functools.cache
def _uses_private_parts() -> bool:
    here = numba.__version__.rpartition(".")[0], sys.platform, platform.machine()
    return here in _TESTED and os.environ.get("PINCHWAVE_NUMBA") != "public"


@contextlib.contextmanager
def _public_cache() -> Iterator[bool]:
    """Point Numba's own cache to a folder for this exact source, since it notices edits to a kernel's file alone."""
    folder, usual = kernel_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / package_stamp()) if folder else ""
    try:
        yield folder is not None and os.access(folder.parent, os.W_OK)
    finally:
        numba.config.CACHE_DIR = usual


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that the wait is the compiler's, and spares the compiler the garbage collector meanwhile."""

    said, depth, collected = False, 0, True

    def on_start(self, started: Any) -> None:
        if not _is_ours(started):
            return
        if not self.depth:
            self.collected = gc.isenabled()
            gc.disable()  # the compiler makes millions of objects that stay, so looking them over is wasted
        self.depth += 1
        if not self.said:
            self.said = True
            later = "Later runs start at once" if cache_root() else "Set NUMBA_CACHE_DIR to a folder to keep them"
            message = "pinchwave: compiling kernels for this processor, for up to a minute a kind of problem. %s."
            logging.getLogger("pinchwave").warning(message, later, extra={"keeps_kernels": bool(cache_root())})

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self.depth -= 1
            if not self.depth and self.collected:
                gc.enable()


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("pinchwave.")


event.register("numba:compile", _Notice())
