"""Work off the server's event loop, and the warnings that it raises."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pinchwave.scenario import ScenarioWarning

_thread = threading.local()


@contextmanager
def routing_warnings() -> Iterator[None]:
    """Send each ScenarioWarning to its own thread's `collecting`. `catch_warnings` alone would mix the threads'."""
    with warnings.catch_warnings():
        show_elsewhere = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if not issubclass(category, ScenarioWarning):
                show_elsewhere(message, category, *where, **more)
            elif (collected := getattr(_thread, "collected", None)) is not None:
                collected.append(str(message))

        warnings.simplefilter("always", ScenarioWarning)
        warnings.showwarning = show
        yield


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The texts of this thread's warnings, under `routing_warnings`."""
    _thread.collected = []
    try:
        yield _thread.collected
    finally:
        _thread.collected = None
