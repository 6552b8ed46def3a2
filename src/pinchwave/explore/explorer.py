"""The state of one open page, and the work that follows a change.

1. An edit is checked at once. If it is refused, the state gets its message and keeps its scenario.
2. One thread places the pinches and maps the SNR. Edits that come meanwhile are skipped, but for the newest.
3. Once the scenario has stood still, another thread finds the bound and runs the other methods. It stops at the next
   edit, and what it found for an older scenario is never shown as current.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pinchwave._types import Floats
from pinchwave.api.placing import place
from pinchwave.pipeline.chunks import Threads
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario, ScenarioError

from .background import collecting
from .floor import Floor, snr_map
from .grades import Grades, grades_of

_STILL = 0.2  # seconds without an edit before the slower figures start, so that they take no time from a drag


@dataclass(frozen=True, eq=False)
class Design:
    """A scenario with its pinches, and the SNR map of one user."""

    scenario: Scenario
    result: Result
    user: int
    snr_db: Floats | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class State:
    """All that the page shows."""

    scenario: Scenario
    user: int = 0  # whose map is wanted
    design: Design | None = None  # the newest, which may be of an earlier scenario
    grades: Grades | None = None
    graded: Scenario | None = None  # the scenario that the grades are of
    error: str = ""

    @property
    def placed(self) -> bool:
        """Whether the design is of this scenario."""
        return self.design is not None and self.design.scenario is self.scenario

    @property
    def settled(self) -> bool:
        """Whether all figures are of this scenario."""
        return self.placed and self.graded is self.scenario and self.grades is not None and self.grades.complete


class Explorer:
    """Holds the `state`, and calls `changed`, from any thread, whenever there is a new one."""

    def __init__(self, scenario: Scenario, changed: Callable[[], None]) -> None:
        self.state, self.floor = State(scenario), Floor.around(scenario)
        self._changed, self._lock = changed, threading.RLock()
        self._placing, self._grading = Threads(1), Threads(1)

    def start(self) -> None:
        """Work out the figures of the first scenario."""
        self._placing.submit(self._place)

    def close(self) -> None:
        """Drop all work that is left."""
        self._placing.close()
        self._grading.close()

    def edit(self, change: Callable[[Scenario], Scenario], user: int | None = None) -> None:
        """Apply a change, and from now on map `user`. If the change is impossible, show why."""
        with self._lock:
            try:
                scenario = change(self.state.scenario)
            except ScenarioError as error:
                self._update(error=str(error))
                return
            user = min(self.state.user if user is None else user, len(scenario.user) - 1)
            self._update(scenario=scenario, user=user, error="")
        self._placing.submit(self._place)

    def _update(self, **fields: Any) -> None:
        with self._lock:
            self.state = replace(self.state, **fields)
        if not self._placing.closed.is_set():
            self._changed()

    def _is_current(self, scenario: Scenario) -> bool:
        return scenario is self.state.scenario and not self._placing.closed.is_set()

    def _place(self) -> None:
        state = self.state
        scenario, user = state.scenario, state.user
        if state.design and state.placed and state.design.user == user:  # an earlier turn has taken this edit
            return
        try:
            with collecting() as doubts:
                result = place(scenario)
                snr_db = snr_map(scenario, result, user, self.floor)
        except Exception as error:
            self._go_back(scenario, _message(error))
            return
        design = Design(scenario, result, user, snr_db, tuple(dict.fromkeys(doubts)))
        self._update(design=design)
        self._grading.submit(lambda: self._grade(design))

    def _go_back(self, failed: Scenario, message: str) -> None:
        """Return to the last scenario that could be placed."""
        with self._lock:
            good = self.state.design
            if self._is_current(failed):
                self._update(error=message, **({"scenario": good.scenario, "user": good.user} if good else {}))
                if good:
                    self._grading.submit(lambda: self._grade(good))

    def _grade(self, design: Design) -> None:
        if self._is_current(design.scenario):
            time.sleep(_STILL)
        if not self._is_current(design.scenario) or self.state.settled:
            return
        try:
            for grades in grades_of(design.scenario, design.result):
                with self._lock:
                    if not self._is_current(design.scenario):
                        return
                    self._update(grades=grades, graded=design.scenario)
        except Exception as error:
            if self._is_current(design.scenario):
                self._update(error=_message(error))


def _message(error: Exception) -> str:
    """What the page says of an error. One that is not the input's fault also goes to the terminal."""
    if isinstance(error, ScenarioError):
        return str(error)
    logging.getLogger(__name__).error("the page's figures failed", exc_info=error)
    return f"{type(error).__name__}: {error}; the terminal has the details"
