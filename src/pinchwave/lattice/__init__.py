"""What a link's search and its bound share: a window of the guide, a table of a(x) on it, and exact selections.

    node        a position at which a(x) is tabulated
    score       Re(wᴴa(x)): what a pinch at x adds to wᴴh, for a unit combiner w
    multiplier  the Lagrange multiplier of the pinch count: a pinch is worth placing only where its score passes it
    floor       a guess just below the multiplier; candidates that score less are not listed
    window      the part of the guide where ‖a(x)‖ may pass some level
    depth       1 − level, or 1 − multiplier: the greater, the wider the window

a(x) is scaled so that its norm is at most 1, so no score passes 1 and none passes the level outside the window. In
kernels, a complex vector is real and imaginary parts interleaved.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from pinchwave._jit import kernel

F = TypeVar("F", bound=Callable[..., Any])


class _PythonOrKernel(functools.partial[Any]):
    compiled: Callable[..., Any]


typeof_impl.register(_PythonOrKernel)(lambda function, _: numba.typeof(function.compiled))


def python_or_kernel(function: F) -> F:
    """A function that is a kernel where kernels call it, and plain Python where Python does.

    It may thus return a NamedTuple, which a kernel cannot safely hand to Python while Ctrl-C is pending.
    """
    both = _PythonOrKernel(function)
    both.compiled = kernel(function)
    return cast(F, functools.update_wrapper(both, function))
