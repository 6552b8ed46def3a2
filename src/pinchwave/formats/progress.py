"""A study's progress on standard error: a bar on a terminal, and a line now and then in a log."""

import datetime
import sys
import time


class ProgressLine:
    """Call it with how many of how many are done."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None
        self._shown = self._began = time.monotonic()
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first = now, done
            if done:
                print(f"resuming: {done:,} of {total:,} are done already", file=sys.stderr)
            return
        pause = 0.1 if self._live else min(1 + (now - self._began) / 5, 60)
        if done < total and now - self._shown < pause:
            return
        self._shown, filled = now, 24 * done // total
        left = datetime.timedelta(seconds=round((now - self._first[0]) / (done - self._first[1]) * (total - done)))
        line = f"[{'#' * filled:<24}] {100 * done // total:3d}%  {done:,} of {total:,}  {left} left"
        print(f"\r{line}  " if self._live else line, end="" if self._live and done < total else "\n", file=sys.stderr)
        sys.stderr.flush()
