"""A coarse but global posterior of the user's shift and of n_eff: weighted draws from the prior."""

from collections.abc import Sequence

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.channel.response import parts_of

from .reports import Report, amplitudes
from .unknowns import FAINT, N_EFF, SHIFT, Unknowns

_PARTICLES = 2000
_WIDENING = 1.4  # of the prior, so that a truth three deviations out still has particles near it
_MISFIT = 0.06  # of a strong report's amplitude: the least misfit assumed, since particles are sparse
_MOST_MISFIT = 0.4  # of the same: a report that is further off counts no more, since it may be wild
_TERMS_AT_A_TIME = 2**20  # particles × antennas × pinches, which bounds the memory


class Particles:
    """Draws of the errors, without offsets, and how well each explains the reports at its own best level."""

    def __init__(self, unknowns: Unknowns, rng: np.random.Generator) -> None:
        link = unknowns.link
        self._unit = _WIDENING * rng.standard_normal((_PARTICLES, 4))
        self._amplitudes, self._antennas = unknowns.amplitudes, link.size
        self.errors = np.pad(self._unit * unknowns.deviations, ((0, 0), (0, link.guide.pinches)))
        self._paths = link.perturbed(self.errors[:, SHIFT], self.errors[:, N_EFF])
        self._known: dict[bytes, Floats] = {}  # the strengths for each reported placement

    def strengths(self, x: Floats, chosen: Ints) -> Floats:
        """‖h‖ of one placement under each of the `chosen` particles."""
        found, step = [], max(_TERMS_AT_A_TIME // (self._antennas * len(x)), 1)
        for first in range(0, len(chosen), step):
            rows = (chosen[first : first + step, None] * self._antennas + np.arange(self._antennas)).ravel()
            paths = self._paths._replace(rows=self._paths.rows[rows], shadows=self._paths.shadows[rows])
            h = parts_of(paths, x) @ self._amplitudes
            found.append(np.linalg.norm(h.reshape(-1, 2 * self._antennas), axis=1))
        return np.concatenate(found)

    def weights(self, reports: Sequence[Report]) -> Floats:
        """Each particle's posterior probability, given received `reports`."""
        log_weights = -0.5 * (1 - _WIDENING**-2) * (self._unit**2).sum(axis=1)
        if reports:
            seen, known = amplitudes(reports)[0][:, None], np.array([self._of_all(x) for x, _ in reports])
            strong = seen[:, 0] >= np.median(seen)
            level = np.median(seen[strong] / np.maximum(known[strong], FAINT), axis=0)
            misfit = np.minimum((seen - level * known) ** 2, _MOST_MISFIT**2).sum(axis=0)
            log_weights -= 0.5 * (len(seen) - 1) * np.log(misfit + len(seen) * _MISFIT**2)
        weights = np.exp(log_weights - log_weights.max())
        return np.asarray(weights / weights.sum())

    def _of_all(self, x: Floats) -> Floats:
        if (key := x.tobytes()) not in self._known:
            self._known[key] = self.strengths(x, np.arange(_PARTICLES))
        return self._known[key]
