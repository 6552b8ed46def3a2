"""Which reports to believe, what to tell the user about the others, and which placement they confirm."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats

from .fitting import Fit, beats_constant, fit
from .reports import Report, readings_at
from .unknowns import Unknowns

_WILD_DEVIATIONS, _LEAST_WILD_DB = 6.0, 2.0  # a wild report is off by more than both
_CODE_DB = 10.0  # a report that is further off deserves a warning, while reflections can cause less
_FROZEN_RUN = 5  # equal reports in a row, of which fewer may be chance
_LEAST_CHANGE_DB = 1.0  # that a receiver must show, beyond two steps of its resolution
_FEWEST_JUDGED = 10  # reports, of which fewer may look unrelated to the placements by chance
_MOST_NOISE_DB = 3.0  # more is rarely a receiver's noise, and often a wrong scale
_DOUBT = 2.0  # standard errors: a rival within so many of the leader is measured again
_HANDICAP = 1.5  # standard errors off a placement that was picked for a high, and so perhaps lucky, report


class Screened(NamedTuple):
    """The verdict of a fit on received reports."""

    credible: list[Report]
    doubts: list[str]  # warnings for the user
    unrelated: bool  # whether the reports seem not to depend on the placements


def screened(unknowns: Unknowns, best: Fit, reports: Sequence[Report]) -> Screened:
    """Leave out the frozen and the wild ones of received `reports`, and judge the rest as a whole."""
    seen, expected, unsure = best.compared(unknowns, reports)
    snr_db = np.array([report.snr_db for report in reports])
    frozen = _frozen(snr_db, expected)
    tolerance = np.maximum(_WILD_DEVIATIONS * np.hypot(best.noise_db, unsure), _LEAST_WILD_DB)
    distances = _distances(reports, seen, expected)
    wild = (distances > tolerance) & ~frozen
    credible, doubts = list(itertools.compress(reports, ~(frozen | wild))), []
    telling = len(credible) >= _FEWEST_JUDGED and len(unknowns.amplitudes) > 1  # one pinch's SNR is almost constant
    unrelated = telling and not beats_constant(fit(unknowns, credible, best.errors, best.spread), credible)
    if frozen.any():
        cause = f"{frozen.sum()} reports repeat the one before ({snr_db[frozen][0]:g}) though the SNR should change"
        doubts.append(
            f"{cause}, and are left out; check that the pinches move and the receiver is not frozen or saturated"
        )
    elif unrelated or best.noise_db > _MOST_NOISE_DB:
        cause = "a constant explains them as well as the model does, so the positions are untuned"
        if not unrelated:
            cause = (
                f"they scatter by {best.noise_db:.1f} dB about the best fit, so the positions may be far from the best"
            )
        mend = "check that they are in dB and taken after the pinches stop, and that the scenario's errors are generous"
        doubts.append(f"the reports make little sense: {cause}; {mend}")
    elif (codes := wild & (distances > _CODE_DB)).any():
        cause = f"left out {wild.sum()} of {len(reports)} reports as wild, of which one is {snr_db[codes][0]:g}"
        doubts.append(f"{cause}; if that is the receiver's code for no reading, give NaN in its place")
    return Screened(credible, doubts, unrelated)


def _frozen(snr_db: Floats, expected: Floats) -> np.ndarray:
    """Which reports repeat the one before, in a run over which the SNR should change enough to show."""
    steps = np.diff(np.unique(snr_db))
    resolution = min(steps.min(), _LEAST_CHANGE_DB) if len(steps) else 0.0
    frozen = np.zeros(len(snr_db), bool)
    for run in np.split(np.arange(len(snr_db)), np.flatnonzero(np.diff(snr_db)) + 1):
        frozen[run[1:]] = len(run) >= _FROZEN_RUN and np.ptp(expected[run]) > _LEAST_CHANGE_DB + 2 * resolution
    return frozen


def _distances(reports: Sequence[Report], seen: Floats, expected: Floats) -> Floats:
    """How far each report is from the median at its placement.

    The model has one vote in that median, and settles a tie. So it overrules one report, and two overrule it.
    """
    repeats, distances = defaultdict(list), np.zeros(len(reports))
    for n, report in enumerate(reports):
        repeats[report.positions.tobytes()].append(n)
    for group in repeats.values():
        votes = sorted([*seen[group], expected[group[0]]])
        median = min(max(expected[group[0]], votes[(len(votes) - 1) // 2]), votes[len(votes) // 2])
        distances[group] = abs(seen[group] - median)
    return distances


def confirmed(
    credible: Callable[[], list[Report]],
    ask: Callable[[Floats], None],
    reports: int,
    design: Floats,
    start: Floats,
    noise_db: float,
) -> Floats:
    """The best of `start`, `design` and the best reported placement, after so many more `reports`.

    The `credible` reports alone decide. A placement with none wins only if it is the start and no rival has any.
    """
    rivals = [design, start]
    if others := [report for report in credible() if not any(np.array_equal(report[0], x) for x in rivals)]:
        rivals.append(max(others, key=lambda report: report.snr_db).positions)
    while True:
        history = credible()
        readings = [readings_at(history, x) for x in rivals]
        counts = np.array([len(values) for values in readings])
        means = np.array([np.mean(values) if values else -math.inf for values in readings])
        errors = _noise_of(readings, noise_db) / np.sqrt(np.maximum(counts, 1))
        scores = means - _HANDICAP * errors * (np.arange(len(rivals)) == 2)
        leader = int(scores.argmax())
        if not reports:
            return rivals[leader] if counts.any() else start
        reports -= 1
        in_doubt = (counts == 0) | (means + _DOUBT * np.hypot(errors, errors[leader]) >= means[leader])
        ask(rivals[int(np.where(in_doubt, counts, np.inf).argmin())])


def _noise_of(readings: list[list[float]], fitted_db: float) -> float:
    """The noise of a report in dB, from repeats. The fit's figure, which includes misfit, counts as one repeat."""
    squares = sum(len(values) * float(np.var(values)) for values in readings if values)
    return math.sqrt((squares + fitted_db**2) / (1 + sum(len(values) - 1 for values in readings if values)))
