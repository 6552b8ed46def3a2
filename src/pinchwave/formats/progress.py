"""A study's progress on standard error: a bar on a terminal, and a line now and then in a log."""

import datetime
import sys
import time
from collections import deque


class ProgressLine:
    """Call it with how many of how many are done."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, int]] = deque()
        self._shown = self._began = time.monotonic()
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if not self._past:
            self._past.append((now, done))
            if done:
                print(f"resuming: {done:,} of {total:,} are done already", file=sys.stderr)
            return
        pause = 0.1 if self._live else min(1 + (now - self._began) / 5, 60)
        if done < total and now - self._shown < pause:
            return
        self._shown, filled = now, 24 * done // total
        while len(self._past) > 1 and self._past[1][0] <= (self._began + now) / 2:
            self._past.popleft()  # the first half holds the compiling and the quick methods
        then, before = self._past[0]
        self._past.append((now, done))
        left = datetime.timedelta(seconds=round((now - then) / (done - before) * (total - done)))
        line = f"[{'#' * filled:<24}] {100 * done // total:3d}%  {done:,} of {total:,}  {left} left"
        print(f"\r{line}  " if self._live else line, end="" if self._live and done < total else "\n", file=sys.stderr)
        sys.stderr.flush()
