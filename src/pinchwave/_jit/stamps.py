"""Digests of all that Numba builds into a kernel, so that a cached kernel is never stale.

Numba freezes the values that a kernel names: constants, tuples and other kernels. `stamp_of` therefore follows the
names in a kernel's code to those values, however they were imported. A value of a kind that it does not know stands
for the package's whole source.
"""

import functools
import hashlib
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np

_PACKAGE = Path(__file__).parent.parent
_TOOLCHAIN = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}  # whose versions stand for their contents
_DIGITS = 16  # hexadecimal ones, which make a clash of two stamps too rare to happen


def digest(*parts: object) -> str:
    """A short name for these values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_DIGITS]


@functools.cache
def toolchain_stamp() -> str:
    """Of what shapes every kernel: the libraries, Numba's settings, and this folder."""
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
    return digest(versions, numba.config.BOUNDSCHECK, repr(numba.config.OPT), _source_stamp(_PACKAGE / "_jit"))


@functools.cache
def _source_stamp(folder: Path) -> str:
    return digest([hashlib.sha256(path.read_bytes()).digest() for path in sorted(folder.rglob("*.py"))])


def package_stamp() -> str:
    """Of the whole source."""
    return _source_stamp(_PACKAGE)


@functools.cache
def stamp_of(function: FunctionType) -> str:
    """Of a function, and of all functions that it can reach."""
    reached = [function]
    for one in reached:
        reached += [callee for callee in dict.fromkeys(_reading_of(one).callees) if callee not in reached]
    return digest([_reading_of(one).stamp for one in reached])


def stamp_of_types(types: tuple[Any, ...]) -> str:
    """Of a kernel's signature."""
    return digest(_describe(types, [], []))


class _Reading(NamedTuple):
    stamp: str  # of a function's own code and of the values that it names, with other functions by name alone
    callees: list[FunctionType]


@functools.cache
def _reading_of(function: FunctionType) -> _Reading:
    code, names = function.__code__, _names_in(function.__code__)
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    callees: list[FunctionType] = []
    return _Reading(digest(_describe((code, function.__defaults__, *named, *enclosed), names, callees)), callees)


def _names_in(code: CodeType) -> list[str]:
    inner = (name for value in code.co_consts if isinstance(value, CodeType) for name in _names_in(value))
    return [*code.co_names, *inner]


def _describe(value: Any, names: list[str], callees: list[FunctionType]) -> object:
    """What a kernel can see of a value, if it looks up no attributes but `names`. Functions are added to `callees`."""
    if value is None or value is Ellipsis or isinstance(value, int | float | complex | str | np.generic):
        return repr(value)
    if isinstance(value, np.dtype):
        return value.descr
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.flags.f_contiguous, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_describe(item, names, callees) for item in value]
    if isinstance(value, CodeType):
        constants = _describe(value.co_consts, names, callees)
        return value.co_code, value.co_names, value.co_varnames, value.co_argcount, constants
    if isinstance(value, numba.types.Type):  # its name leaves out those of a named tuple's fields
        return str(value), getattr(value, "fields", None), _describe(getattr(value, "types", None), names, callees)
    return _describe_definition(value, names, callees)


def _describe_definition(value: Any, names: list[str], callees: list[FunctionType]) -> object:
    """`_describe` for a module, a class or a function."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or ""
    if home.partition(".")[0] in _TOOLCHAIN:
        return home, getattr(value, "__name__", None) or package_stamp()
    if isinstance(value, ModuleType):
        # A name is dropped once it is followed into a module, since modules may name each other.
        found = [name for name in names if name in vars(value)]
        return [_describe(vars(value)[name], [other for other in names if other != name], callees) for name in found]
    if isinstance(value, type) and hasattr(value, "_fields"):
        defaults = tuple(getattr(value, "_field_defaults", {}).items())
        return home, value.__name__, value._fields, _describe(defaults, names, callees)
    if isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
        callees.append(function)
        return home, function.__qualname__, sorted(getattr(value, "targetoptions", {}).items())
    return package_stamp()
