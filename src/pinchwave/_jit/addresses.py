"""Kernels that call other kernels by address.

The search is compiled once and serves every objective, because it knows an objective only by the addresses of its
kernels. Such a kernel always returns a float.
"""

import threading
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from .decorators import c_function

_compiling = threading.Lock()


class Addressable:
    """A decorator for a function that kernels reach through `call`. It is compiled when its address is first needed."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.__wrapped__ = function
        self._compiled: Any = None

    def address(self, example: Callable[[], tuple[Any, ...]]) -> int:
        """The address, for arguments of the types that `example` gives. `call` cannot check that they are."""
        with _compiling:
            if self._compiled is None:
                signature = numba.float64(*map(numba.typeof, example()))
                self._compiled = c_function(self.__wrapped__, signature)
        return int(self._compiled.address)


def _call(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return numba.float64(numba.int64, arguments), generate


call: Callable[[int, tuple[Any, ...]], float] = intrinsic(_call)
"""In a kernel: call the function at an address with a tuple of arguments."""


def _store(_: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return numba.void(numba.int64, value), generate


store: Callable[[int, Any], None] = intrinsic(_store)
"""In a kernel: write a tuple's fields to an address. Its arrays are not copied, so they must outlive that use."""


def loader(example: tuple[Any, ...]) -> Callable[[int], Any]:
    """A function for kernels that reads back, from its address, a tuple with the types of `example` that was stored.

    This lets an objective carry data of its own through a search that was compiled without knowing of it.
    """
    kind = numba.typeof(example)

    def load(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = builder.load(builder.inttoptr(values[0], context.get_value_type(kind).as_pointer()))
            context.nrt.incref(builder, kind, value)
            return value

        return kind(numba.int64), generate

    return cast(Callable[[int], Any], intrinsic(load))
