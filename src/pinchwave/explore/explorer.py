"""The state of one open page, and the work that follows a change.

1. An edit is checked at once. If it is refused, the state gets its message and keeps its scenario.
2. One thread places the pinches and maps the SNR. Edits that come meanwhile are skipped, but for the newest.
3. Once the scenario has stood still, another thread finds the bound and runs the other methods. It stops at the next
   edit, and what it found for an older scenario is never shown as current.
4. A compiled search cannot be stopped. So to cancel it, its thread is left to end unheard, and a new one takes over.
"""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pinchwave._types import Floats
from pinchwave.api.grading import bound_fields, bound_if_any, graded, is_graded_by_snr, shows_loose_bound
from pinchwave.api.placing import place
from pinchwave.methods.catalogue import METHODS, SEARCHES
from pinchwave.pipeline.chunks import Threads
from pinchwave.pipeline.result import Result
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError, ScenarioWarning
from pinchwave.study.measures import Measure, measure_of

from .floor import Floor, snr_map

_thread = threading.local()
_STILL = 0.2  # seconds without an edit before the slower figures start, so that they take no time from a drag


@dataclass(frozen=True)
class Grades:
    """Values in the unit of `measure`. None is a value that is not finite, or a gap that has no meaning."""

    measure: Measure
    bound: float | None
    no_bound: str = ""  # why the bound does not apply
    values: dict[str, float | None] = field(default_factory=dict)
    gaps: dict[str, float | None] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # what stands in the place of a gap
    skipped: dict[str, str] = field(default_factory=dict)  # why a method does not apply

    @property
    def complete(self) -> bool:
        """Whether every method has had its turn."""
        return len(self.values) + len(self.skipped) == len(METHODS)


def _grades_of(scenario: Scenario, optimal: Result) -> Iterator[Grades]:
    """The grades so far, after each method. The other searches come last, since they take longest."""
    by_snr, limit = is_graded_by_snr(scenario), bound_if_any(scenario)
    value, gap = ("snr_db", "gap_db") if by_snr else ("value", "gap_value")
    measure = Measure("SNR", "dB") if by_snr else measure_of(scenario)
    bounds = bound_fields(scenario, limit)
    grades = Grades(measure, bounds[f"bound_{value}"], bounds.get("no_bound", ""))
    loose = shows_loose_bound(scenario, graded(scenario, optimal, limit))
    for name in sorted(METHODS, key=lambda name: (name != "optimal", name in SEARCHES)):
        try:
            fields = graded(scenario, optimal if name == "optimal" else place(scenario, name), limit)
        except NotApplicableError as error:
            grades = replace(grades, skipped=grades.skipped | {name: error.cause})
        else:
            grades = replace(
                grades,
                values=grades.values | {name: fields[value]},
                gaps=grades.gaps | {name: fields[gap]},
                remarks=grades.remarks | {name: _remark(scenario, fields, loose)},
            )
        yield grades


def _remark(scenario: Scenario, fields: dict[str, Any], loose: bool) -> str:
    if not fields["feasible"] and scenario.objective != "outage":
        return "misses a target"
    return "exact" if fields["exact"] else "bound too loose" if loose and fields["gap_value"] is not None else ""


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
def _collecting() -> Iterator[list[str]]:
    """The texts of this thread's warnings, under `routing_warnings`."""
    _thread.collected = []
    try:
        yield _thread.collected
    finally:
        _thread.collected = None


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

    def _abandon(self) -> None:
        self.close()
        self._placing, self._grading = Threads(1), Threads(1)

    def cancel(self) -> None:
        """Give up the scenario that is being placed, and return to the last one that was."""
        with self._lock:
            if self.state.design and not self.state.placed:
                self._abandon()
                self._go_back(self.state.scenario, "Cancelled")

    def edit(self, change: Callable[[Scenario], Scenario], user: int | None = None, at_once: bool = False) -> None:
        """Apply a change, `at_once` or after the work under way, and map `user`. If it is impossible, show why."""
        with self._lock:
            try:
                scenario = change(self.state.scenario)
            except ScenarioError as error:
                self._update(error=str(error))
                return
            if at_once:
                self._abandon()
            user = min(self.state.user if user is None else user, len(scenario.user) - 1)
            self._update(scenario=scenario, user=user, error="")
        self._placing.submit(self._place)

    def _update(self, **fields: Any) -> None:
        with self._lock:
            self.state = replace(self.state, **fields)
        if not self._placing.closed.is_set():
            self._changed()

    def _place(self) -> None:
        state, placing = self.state, self._placing
        scenario, user = state.scenario, state.user
        if state.design and state.placed and state.design.user == user:  # an earlier turn has taken this edit
            return
        try:
            with _collecting() as doubts:
                result = place(scenario)
                snr_db = snr_map(scenario, result, user, self.floor)
        except Exception as error:
            self._go_back(scenario, _message(error))
            return
        design = Design(scenario, result, user, snr_db, tuple(dict.fromkeys(doubts)))
        with self._lock:
            if not placing.closed.is_set():
                self._update(design=design)
                self._grading.submit(partial(self._grade, design, self._grading))

    def _go_back(self, failed: Scenario, message: str) -> None:
        """Return to the last scenario that could be placed."""
        with self._lock:
            good = self.state.design
            if failed is self.state.scenario:
                self._update(error=message, **({"scenario": good.scenario, "user": good.user} if good else {}))
                if good:
                    self._grading.submit(partial(self._grade, good, self._grading))

    def _grade(self, design: Design, grading: Threads) -> None:
        def is_wanted() -> bool:  # after a cancel, its scenario may be current again, with a new thread
            return design.scenario is self.state.scenario and not grading.closed.is_set()

        if is_wanted():
            time.sleep(_STILL)
        if not is_wanted() or self.state.settled:
            return
        try:
            for grades in _grades_of(design.scenario, design.result):
                with self._lock:
                    if not is_wanted():
                        return
                    self._update(grades=grades, graded=design.scenario)
        except Exception as error:
            if is_wanted():
                self._update(error=_message(error))


def _message(error: Exception) -> str:
    """What the page says of an error. One that is not the input's fault also goes to the terminal."""
    if isinstance(error, ScenarioError):
        return str(error)
    logging.getLogger(__name__).error("the page's figures failed", exc_info=error)
    return f"{type(error).__name__}: {error}; the terminal has the details"
