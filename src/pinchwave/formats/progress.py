"""The status line on standard error. It is rewritten on a terminal, and repeated now and then in a log."""

import datetime
import sys
import threading
import time
from collections import deque

_TICK = 0.1  # seconds between two looks at the clock
_SILENCE = 1.8  # seconds without output, after which the line is shown
_LONGEST_PAUSE = 60.0  # seconds between two lines in a log


class StatusLine:
    """Says what is being done, and for how long. Call it with how many of how many are done, and it shows a bar.

    Inside `with`, a thread keeps it up to date, also while a long kernel runs.
    """

    def __init__(self) -> None:
        self.stage: str | None = "working"  # None hides the line
        self.lock, self._stream, self._closed = threading.RLock(), sys.stderr, threading.Event()
        self._began = self._last_output = self._bar_began = time.monotonic()
        self._width, self._line_is_open = 0, False
        self._past: deque[tuple[float, int]] = deque()  # times, and how many were done by then; empty with no bar
        self._total = 0

    def __enter__(self) -> "StatusLine":
        threading.Thread(target=self._tick, name="pinchwave-progress", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Erase the line for good."""
        with self.lock:
            self._closed.set()
            self.make_way("\n")

    def __call__(self, done: int, total: int) -> None:
        with self.lock:
            now, self._total = time.monotonic(), total
            if not self._past:
                self._bar_began = now
                if done:
                    self._print(f"resuming: {done:,} of {total:,} are done already")
            self._past.append((now, done))
            while len(self._past) > 2 and self._past[1][0] <= (self._bar_began + now) / 2:
                self._past.popleft()  # the first half holds the compiling and the quick methods
            if done == total:
                self._print(self._bar(now))
                self._past.clear()

    def make_way(self, text: str) -> None:
        """Erase the line, since `text` is about to be written."""
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
        self._width, self._last_output, self._line_is_open = 0, time.monotonic(), not text.endswith("\n")

    def _print(self, line: str) -> None:
        self.make_way("\n")
        print(line, file=sys.stderr, flush=True)

    def _tick(self) -> None:
        while not self._closed.wait(_TICK):
            with self.lock:
                self._show_if_due(time.monotonic(), self._stream.isatty() or "ipykernel" in sys.modules)

    def _show_if_due(self, now: float, live: bool) -> None:
        in_a_log = min(max(_SILENCE, (now - self._began) / 3), _LONGEST_PAUSE)
        pause = (0 if self._past else _SILENCE) if live else in_a_log
        if self.stage is None or self._closed.is_set() or self._line_is_open or now - self._last_output < pause:
            return
        line = self._bar(now) if self._past else f"{self.stage}: {now - self._began:.0f} s so far; Ctrl-C stops"
        if live:
            self._width = max(self._width, len(line))
        else:
            self._last_output = now
        print(f"\r{line:<{self._width}}" if live else f"{line}\n", end="", file=self._stream, flush=True)

    def _bar(self, now: float) -> str:
        (then, before), (last, done), total = self._past[0], self._past[-1], self._total
        left = f", {_clock((last - then) / (done - before) * (total - done))} left" if done > before else ""
        bar = f"[{'#' * (24 * done // total):<24}] {100 * done // total:3d}%"
        return f"{bar}  {done:,} of {total:,}  {_clock(now - self._bar_began)} so far{left}"


def _clock(seconds: float) -> datetime.timedelta:
    return datetime.timedelta(seconds=round(seconds))
