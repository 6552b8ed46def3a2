"""Kernels that call other kernels by address.

The search is compiled once and serves every objective, because it knows an objective only by the addresses of its
kernels. Such a kernel always returns a float.

The calls go by Numba's own convention, as those of its first-class functions do, so an exception passes up to Python.
A `cfunc` or a `ctypes` callback would print it and return a number.

With NUMBA_DISABLE_JIT=1 all of this is plain Python, and a function's address is its `id`.
"""

import ctypes
import threading
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic

from pinchwave._types import Ints

from .decorators import compile_now

_INTERPRETED: bool = numba.config.DISABLE_JIT
_STORAGE_BYTES = 8192  # for one tuple; `store` refuses to compile for a larger one

_compiling = threading.Lock()
_stored: dict[int, Any] = {}  # by address, where the kernels are interpreted


class Addressable:
    """A decorator for a function that kernels reach through `call`. It is compiled when its address is first needed."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.__wrapped__ = function
        self._library: Any = None  # which holds the machine code
        self._address = 0

    def address(self, example: Callable[[], tuple[Any, ...]]) -> int:
        """The address, for arguments of the types that `example` gives. `call` cannot check that they are."""
        if _INTERPRETED:
            return id(self.__wrapped__)
        with _compiling:
            if not self._address:
                self._library, name = compile_now(self.__wrapped__, numba.float64(*map(numba.typeof, example())))
                self._address = int(self._library.get_pointer_to_function(name))
        return self._address


def _call_by_id(address: int, arguments: tuple[Any, ...]) -> Any:
    return ctypes.cast(address, ctypes.py_object).value(*arguments)


def _call(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        convention, kinds = context.call_conv, tuple(arguments)
        callee = builder.inttoptr(values[0], convention.get_function_type(numba.float64, kinds).as_pointer())
        status, value = convention.call_function(builder, callee, numba.float64, kinds, unpacked)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    return numba.float64(numba.int64, arguments), generate


call: Callable[[int, tuple[Any, ...]], float] = _call_by_id if _INTERPRETED else intrinsic(_call)
"""In a kernel: call the function at an address with a tuple of arguments."""


def _call_python(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        numbers = [python.long_from_longlong(builder.extract_value(values[1], n)) for n in range(len(arguments))]
        returned = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), numbers)
        for reference in (*numbers, returned):
            python.decref(reference)
        python.gil_release(lock)
        with builder.if_then(builder.icmp_unsigned("==", returned, returned.type(None)), likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.void(numba.int64, arguments), generate


call_python: Callable[[int, tuple[int, ...]], None] = _call_by_id if _INTERPRETED else intrinsic(_call_python)
"""In a kernel: call the Python function that has this `id` with a tuple of 64-bit integers."""


def storage() -> Ints:
    """Memory to whose address `store` may write."""
    return np.zeros(_STORAGE_BYTES // 8, np.int64)


def _store(_: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if context.get_abi_sizeof(values[1].type) > _STORAGE_BYTES:
            raise TypeError(f"{value} does not fit its storage; raise _STORAGE_BYTES")
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return numba.void(numba.int64, value), generate


store: Callable[[int, Any], None] = _stored.__setitem__ if _INTERPRETED else intrinsic(_store)
"""In a kernel: write a tuple's fields to the address of a `storage`. Its arrays are not copied, so must be kept."""


def loader(example: tuple[Any, ...]) -> Callable[[int], Any]:
    """A function for kernels that reads back, from its address, a tuple with the types of `example` that was stored.

    This lets an objective carry data of its own through a search that was compiled without knowing of it.
    """
    if _INTERPRETED:
        return _stored.__getitem__
    kind = numba.typeof(example)

    def load(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = builder.load(builder.inttoptr(values[0], context.get_value_type(kind).as_pointer()))
            context.nrt.incref(builder, kind, value)
            return value

        return kind(numba.int64), generate

    return cast(Callable[[int], Any], intrinsic(load))
