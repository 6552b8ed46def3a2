"""Keeps Ctrl-C a KeyboardInterrupt, which no `except Exception` swallows."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible() -> Iterator[None]:
    """Numba raises a SystemError if Ctrl-C came during a kernel that returns an array. Raise its cause instead."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
