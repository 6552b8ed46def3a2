"""The last reports, which check the model's design against the start and the best placement that was seen."""

import math
from collections.abc import Callable

import numpy as np

from pinchwave._types import Floats

from .reports import Report, readings_at

_DOUBT = 2.0  # standard errors: a rival within so many of the leader is measured again
_HANDICAP = 1.5  # standard errors off a placement that was picked for a high, and so perhaps lucky, report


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
