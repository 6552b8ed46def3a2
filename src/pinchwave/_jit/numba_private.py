"""Every use of Numba's private parts, with `linking`. They only save time, and serve only where they were tested."""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.ccallback import CFunc
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from . import linking
from .disk import kernel_folder, read_checked, turn_to_compile, write_checked
from .stamps import digest, stamp_of, stamp_of_types


def kernel(function: Callable[..., Any], allocates: bool, inlined: bool) -> Any:
    """A kernel has a body, which kernels call, and an entry from Python, which is compiled only if Python calls it."""
    body = _njit(function, _nrt=allocates, forceinline=inlined, no_cpython_wrapper=True)
    _attach_cache(body, function, detachable=not inlined)

    def from_python(*arguments: Any) -> Any:
        return body(*arguments)

    from_python.__name__, from_python.__qualname__ = function.__name__, f"{function.__qualname__}.entry"
    from_python.__module__, from_python.__doc__ = function.__module__, function.__doc__
    entry = _njit(from_python, _nrt=allocates)
    _attach_cache(entry, from_python, detachable=False)
    entry.get_call_template, entry.get_overload = body.get_call_template, body.get_overload  # kernels call the body
    return entry


def compile_now(function: Callable[..., Any], signature: Any) -> tuple[Any, str]:
    """With our cache, and as a `cfunc`, which spares the entry from Python. The name is that inside its C wrapper."""
    compiled: Any = CFunc(
        function, (signature.args, signature.return_type), locals={}, options={"error_model": "numpy"}
    )
    _attach_cache(compiled, function, detachable=False)
    compiled.compile()
    return compiled._library, compiled.native_name.removeprefix("cfunc.")


def _njit(function: Callable[..., Any], **options: bool) -> Any:
    """Numba would compile a callee anew for each literal that is passed to it, which doubles the first wait."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: resolve(tuple(map(numba.types.unliteral, args)), keywords)
    return compiled


def _attach_cache(compiled: Any, function: Any, detachable: bool) -> None:
    """Only a kernel that is reached from other kernels alone is `detachable`: Numba looks up others by their code."""
    if (folder := kernel_folder()) is None:
        return
    compiled._cache, compile_alone = _Cache(folder, compiled, function, detachable), compiled.compile

    def compile_in_turn(*signature: Any) -> Any:
        turn = turn_to_compile(folder, f"{function.__qualname__}-{stamp_of(function)}")
        with global_compiler_lock, turn, _optimising_once():
            return compile_alone(*signature)

    compiled.compile = compile_in_turn


@contextlib.contextmanager
def _optimising_once() -> Iterator[None]:
    """Leave out Numba's pass over each function by itself, since its pass over the module does all of that again."""
    usual = CPUCodeLibrary._optimize_functions
    CPUCodeLibrary._optimize_functions = lambda library, module: setattr(
        module, "data_layout", library.codegen._data_layout
    )
    try:
        yield
    finally:
        CPUCodeLibrary._optimize_functions = usual


class _Cache:
    """One checked file for each signature of a kernel.

    Numba's own cache stops a run at a damaged file or a full disk, is tied to one installation's path, and readies
    the whole compiler before each load, which is a third of a command's time.
    """

    def __init__(self, folder: Path, compiled: Any, function: Any, detachable: bool) -> None:
        self.cache_path, self._function, self._detachable = folder, function, detachable
        self._options = sorted(getattr(compiled, "targetoptions", {}).items())

    def _path(self, arguments: Any, context: Any) -> Path:
        types = stamp_of_types(tuple(getattr(arguments, "args", arguments)))
        key = digest(stamp_of(self._function), self._options, types, context.codegen().magic_tuple())
        return self.cache_path / f"{self._function.__qualname__}-{key}.kernel"

    def load_overload(self, arguments: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # whatever cannot be loaded is compiled again
            payload, own, callees = pickle.loads(read_checked(self._path(arguments, context)))
            rtsys.initialize(context)
            linking.load(context.codegen(), callees)
            result = CompileResult._rebuild(context, *payload)
            linking.remember(result.library, own, callees)
            return result
        return None

    def save_overload(self, arguments: Any, result: Any) -> None:
        with contextlib.suppress(AttributeError, TypeError):
            callees = linking.callees_of(result.library)
            linking.remember(result.library, {}, callees)
            if not result.library.has_dynamic_globals:
                own = linking.detach(result) if self._detachable else {}
                linking.remember(result.library, own, callees)
                write_checked(self._path(arguments, result.target_context), dumps((result._reduce(), own, callees)))

    def flush(self) -> None:
        """Nothing to do: a changed kernel gets another file."""
