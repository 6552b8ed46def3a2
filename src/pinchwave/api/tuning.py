"""`tune`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._files import StrPath
from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, check_feasible
from pinchwave.formats.tuning_log import append_report, read_log, start_log
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.errors import warn
from pinchwave.scenario.units import counted
from pinchwave.tuning.reports import Report, reading
from pinchwave.tuning.tuner import Tuned, Tuner
from pinchwave.tuning.unknowns import Unknowns, tunable

from .checks import as_scenario

_MOST_REPORTS = 100_000


def tune(
    scenario: Scenario,
    measure: Callable[[Floats], Any],
    reports: int = 100,
    *,
    history: Iterable[tuple[Any, Any]] = (),
    log: StrPath | None = None,
    seed: int = 0,
) -> Tuned:
    """Tune the pinches of one guide from the SNRs that one user reports.

    It fits the user's place, n_eff, each pinch's offset and the rig's level to the reports, and ends on a placement
    that reports have confirmed. Any exception, Ctrl-C too, leaves with the reports so far as its attribute `history`.
    It warns of reports that are wild, frozen, late or unrelated to the placements.

    Args:
        scenario: The set-up. Its `location_error`, `n_eff_error` and `position_error` say what is uncertain.
        measure: Gets a new array of feasible, ascending positions in metres from the feed, shaped (pinches,). It
            returns the SNR in dB, with any constant offset, as a number or as text like "+4.17E+01" or "-48 dBm".
            None, NaN, an infinity or SCPI's 9.91E37 is a lost report.
        reports: How many times `measure` is called.
        history: Earlier reports of the same rig to go on from, as pairs (positions, snr_db).
        log: A file that gets each report as it arrives. If it exists, the run goes on from its reports.
        seed: Of the random choices. The same seed and the same reports give the same placements.

    Returns:
        A Result whose `positions` the rig should use. Its `snr_db` is the mean of the reports at those positions, so
            it is on the rig's own scale, and `rate` follows from it. Its channels are those of the fitted model. Its
            further field `history` holds all reports, old and new, as named pairs of `positions` (pinches,) and
            `snr_db`, which is NaN for a lost report.

    Examples:
        >>> user = user.replace(count=2, span=0.6, location_error="5 cm")
        >>> room = room.replace(waveguide=guide.replace(pinches=8), user=user)
        >>> truth = room.replace(user=pw.User(center=[10.06, 0.03, 0], count=2, span=0.6))
        >>> result = pw.tune(room, lambda x: pw.evaluate(truth, x).snr_db, reports=30)
        >>> len(result.history), pw.place(truth).snr_db - result.snr_db < 0.2
        (30, True)
    """
    scenario = as_scenario(scenario)
    if not callable(measure):
        raise ScenarioError(f"{measure!r:.60} is not a function; give one from positions to the SNR in dB", "measure")
    reports = counted(reports, "reports", _MOST_REPORTS, f"give a whole number from 1 to {_MOST_REPORTS:,}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ScenarioError(f"{seed!r:.60} is not a seed; give a whole number from 0", "seed")
    with interruptible():
        link, start = tunable(scenario)
    path = None if log is None else Path(log)
    known = _earlier_reports(scenario, link.guide, history, path)

    def ask(x: Floats) -> None:
        known.append(Report(x.copy(), reading(measure(x.copy()), "measure")))
        if path is not None:
            append_report(path, known[-1])

    try:
        with interruptible():  # inside, so that the KeyboardInterrupt gets the history
            tuner = Tuner(Unknowns.of(link), start, known, ask, int(seed))
            result = tuner.result(scenario, *tuner.run(reports))
    except BaseException as error:
        vars(error)["history"] = tuple(known)
        error.add_note(f"pinchwave.tune: this exception's `history` holds the {len(known)} reports so far")
        raise
    for doubt in tuner.doubts:
        warn(doubt)
    return result


def _earlier_reports(scenario: Scenario, guide: Guide, history: Any, path: Path | None) -> list[Report]:
    """The checked reports of `history` or of the log, which then holds them."""
    try:
        pairs = [(np.array(x, float).ravel(), snr_db) for x, snr_db in history]
    except (TypeError, ValueError):
        raise ScenarioError("is not a list of reports; give pairs (positions, snr_db)", "history") from None
    given = [Report(x, reading(snr_db, f"history[{n}]")) for n, (x, snr_db) in enumerate(pairs)]
    logged = [] if path is None else read_log(path, scenario)
    common = zip(given, logged, strict=False)
    if not all(np.array_equal(np.hstack(ours), np.hstack(its), equal_nan=True) for ours, its in common):
        raise ScenarioError(f"differs from the reports in {path}; give only one of them, or a new log", "history")
    known = [Report(np.sort(x), snr_db) for x, snr_db in max(given, logged, key=len)]
    for n, report in enumerate(known):
        check_feasible(guide, report.positions, f"history[{n}]" if n < len(given) else f"{path}, report {n + 1}")
    if path is not None:
        start_log(path, scenario, known)
    return known
