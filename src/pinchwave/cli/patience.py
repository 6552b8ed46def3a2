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

_SILENCE = 1.8  # seconds without output, after which the time so far is shown
_GRACE = 0.7  # seconds that the command gets after Ctrl-C to save its work and end by itself
_TICK = 0.1  # seconds between two looks at the clock
_LONGEST_PAUSE = 60.0  # seconds between two lines in a log, where they cannot overwrite one another
INTERRUPTED = 130  # the shell's exit status for Ctrl-C


class _Status:
    """The line on standard error that says what the command is doing."""

    def __init__(self) -> None:
        self.stage: str | None = "working"
        self.began = self.last_output = time.monotonic()
        self.stream, self.lock = sys.stderr, threading.RLock()
        self._width, self._line_is_open = 0, False

    def make_way(self, text: str) -> None:
        """Erase the line, since the command is about to write `text`."""
        if self._width:
            self.stream.write(f"\r{' ' * self._width}\r")
            self.stream.flush()
        self._width, self.last_output, self._line_is_open = 0, time.monotonic(), not text.endswith("\n")

    def show_if_due(self) -> None:
        """Write the line if the command has been silent for long."""
        now, live = time.monotonic(), self.stream.isatty()
        pause = _SILENCE if live else min(max(_SILENCE, (now - self.began) / 3), _LONGEST_PAUSE)
        if self.stage is None or self._line_is_open or now - self.last_output < pause:
            return
        line = f"{self.stage}: {now - self.began:.0f} s so far; Ctrl-C stops"
        if live:
            self._width = max(self._width, len(line))
        else:
            self.last_output = now
        self.stream.write(f"\r{line:<{self._width}}" if live else f"{line}\n")
        self.stream.flush()


_status = _Status()
_deferred = threading.Event()  # set while the command holds work that Ctrl-C must not cost


class _Output:
    """A stream that erases the status line before anything is written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with _status.lock:
            written = text if isinstance(text, str) else ""  # Click probes a stream with bytes
            if written:
                _status.make_way(written)
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def stage(doing: str | None) -> None:
    """Name what the command does from now on, for the status line. None is for waiting on the user."""
    _status.stage = doing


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


def finish() -> None:
    """Erase the status line for good."""
    with _status.lock:
        stage(None)
        _status.make_way("\n")


def _hears_ctrl_c(signals: socket.socket) -> bool:
    try:
        return signal.SIGINT in signals.recv(64)
    except TimeoutError:
        return False


def _watch(signals: socket.socket, _kept_open: socket.socket) -> None:
    while not _hears_ctrl_c(signals):
        with _status.lock:
            _status.show_if_due()
    if _deferred.is_set():
        os.write(2, b"\nsaving the work so far; Ctrl-C again quits without it\n")
    while _deferred.is_set() and not _hears_ctrl_c(signals):
        pass
    time.sleep(_GRACE)
    if _status.stage is not None:
        os.write(2, b"\ninterrupted\n")
    os._exit(INTERRUPTED)
