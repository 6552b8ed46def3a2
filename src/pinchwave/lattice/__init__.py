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

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def python_or_kernel(function: F) -> F:
    """Leave a function to Python, and compile it only as part of the kernels that call it.

    It may thus return a NamedTuple, which a kernel cannot safely hand to Python while Ctrl-C is pending.
    """
    return cast(F, register_jitable(error_model="numpy")(function))
