"""Keeps a long command responsive: it shows the time so far after two silent seconds, and obeys Ctrl-C at once.

Python acts on Ctrl-C only between kernels. Kernels release the GIL, so a second thread can watch the clock and the
signal while one runs.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from pinchwave.formats.progress import StatusLine

_GRACE = 0.7  # seconds that the command gets after Ctrl-C to save its work and end by itself
_TICK = 0.1  # seconds between two looks at whether the work is saved
INTERRUPTED = 130  # the shell's exit status for Ctrl-C

status = StatusLine()
_deferred = threading.Event()  # set while the command holds work that Ctrl-C must not cost


class _Output:
    """A stream that erases the status line before anything is written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with status.lock:
            written = text if isinstance(text, str) else ""  # Click probes a stream with bytes
            if written:
                status.make_way(written)
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def stage(doing: str | None) -> None:
    """Name what the command does from now on, for the status line. None is for waiting on the user."""
    status.stage = doing


@contextmanager
def deferring() -> Iterator[threading.Event]:
    """Let the block end in its own time. Ctrl-C only sets the event that is yielded, and a second one quits."""
    asked, usual = threading.Event(), signal.getsignal(signal.SIGINT)
    if usual is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield asked
        return
    signal.signal(signal.SIGINT, lambda *_: asked.set())
    _deferred.set()
    try:
        yield asked
    finally:
        _deferred.clear()
        signal.signal(signal.SIGINT, usual)


def watch() -> None:
    """Start to watch the command. Call it once, from the main thread."""
    signals, writer = socket.socketpair()
    writer.setblocking(False)
    signals.settimeout(_TICK)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    sys.stdout, sys.stderr = _Output(sys.stdout), _Output(sys.stderr)
    threading.Thread(target=_watch, args=(signals, writer), daemon=True).start()


def _hears_ctrl_c(signals: socket.socket) -> bool:
    try:
        return signal.SIGINT in signals.recv(64)
    except TimeoutError:
        return False


def _watch(signals: socket.socket, _kept_open: socket.socket) -> None:
    while not _hears_ctrl_c(signals):
        pass
    status.close()
    if _deferred.is_set():
        os.write(2, b"\nsaving the work so far; Ctrl-C again quits without it\n")
    while _deferred.is_set() and not _hears_ctrl_c(signals):
        pass
    time.sleep(_GRACE)
    if status.stage is not None:
        os.write(2, b"\ninterrupted\n")
    os._exit(INTERRUPTED)
