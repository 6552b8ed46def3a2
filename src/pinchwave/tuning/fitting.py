"""The errors that best explain the reports, by damped Gauss–Newton steps from several starts.

A fit also finds the rig's level in dB and the noise of its reports. It is made for a few spreads of the pinches'
offsets, and the Bayesian evidence (in Laplace's approximation) picks one. So offsets count only if the residuals ask.
The starts come from `Particles`, a coarse but global posterior.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.channel.response import parts_in_order

from .reports import Report, amplitudes
from .unknowns import FAINT, N_EFF, SHIFT, Unknowns

DB_PER_NEPER = 20 / np.log(10)
_SPREADS = (0.02, 0.3, 0.9)  # radians of offset: none to speak of, good mechanics, and about 1 mm at 28 GHz
_FLOOR = 0.2  # of a strong report's amplitude, added before the logarithm so that nulls do not rule the fit
_NOISE, _NOISE_REPORTS = 0.2 / DB_PER_NEPER, 2  # the prior of the noise, and as how many reports it counts
_TAILS = 5  # degrees of freedom of Student's t for the residuals, so that one wild report does little harm
_ONE_DEVIATION = 0.68  # the share of normal residuals within it, which gives a first noise that wild ones leave alone
_LEVEL_DEVIATION = 10.0  # nepers: in effect, the level is free
_CLEARLY = 2.0  # in log evidence: odds of 7 to 1
_DRAWS = 6  # from the posterior, which tell roughly how sure the model is of a report
_MOST_STEPS, _LEAST_GAIN = 20, 0.02  # a fit ends when a step raises the log posterior by less
_PARTICLES = 2000
_WIDENING = 1.4  # of the prior, so that a truth three deviations out still has particles near it
_MISFIT = 0.06  # of a strong report's amplitude: the least misfit assumed, since particles are sparse
_MOST_MISFIT = 0.4  # of the same: a report that is further off counts no more, since it may be wild
_TERMS_AT_A_TIME = 2**20  # particles × antennas × pinches, which bounds the memory


class Fit(NamedTuple):
    """One local maximum of the posterior."""

    errors: Floats
    deviations: Floats  # of the errors' prior; the last is the spread of the offsets, in metres
    jacobian: Floats  # (reports, errors and level), in deviations of the noise for each of the prior
    gain: float  # from ‖h‖ to an amplitude relative to a strong report
    strong_db: float  # that report
    noise_db: float  # of a report about the model, so with any misfit
    log_evidence: float

    @property
    def spread(self) -> float:
        """The prior standard deviation of the offsets, in metres."""
        return float(self.deviations[-1])

    def drawn(self, rng: np.random.Generator) -> Floats:
        """A draw of the errors from the posterior: one from the prior, less what noisy reports would tell of it."""
        z = rng.standard_normal(len(self.errors) + 1)
        z -= _ridge(self.jacobian, self.jacobian @ z + rng.standard_normal(len(self.jacobian)))
        return np.asarray(self.errors + self.deviations * z[:-1])

    def compared(self, unknowns: Unknowns, reports: Sequence[Report]) -> tuple[Floats, Floats, Floats]:
        """Received reports, what the model expects of them, and the standard deviation of that, in `_filled_db`."""
        x, rng = np.array([report.positions for report in reports]), np.random.default_rng(0)
        seen = 10 ** ((np.array([report.snr_db for report in reports]) - self.strong_db) / 20)
        errors = [self.errors, *(self.drawn(rng) for _ in range(_DRAWS))]
        expected = _filled_db(self.gain * np.array([unknowns.strength(one, x) for one in errors]))
        changes = expected[1:] - expected[0]
        changes -= np.median(changes, axis=1, keepdims=True)  # the level would take up what all reports share
        return _filled_db(seen), expected[0], np.sqrt((changes**2).mean(axis=0))


def _filled_db(amplitude: Floats) -> Floats:
    """dB of an amplitude with the floor added, scaled so that near a strong report 1 dB stays 1 dB."""
    return np.asarray(DB_PER_NEPER * (1 + _FLOOR) * np.log((amplitude + _FLOOR) / (1 + _FLOOR)))


def spreads_of(unknowns: Unknowns) -> list[float]:
    """The standard deviations of the offsets to try, in metres. None is below the stated `position_error`."""
    return sorted({max(spread * unknowns.radian, unknowns.position_error) for spread in _SPREADS})


def fit(unknowns: Unknowns, reports: Sequence[Report], start: Floats, spread: float) -> Fit:
    """The fit to received `reports` that is reached from the errors `start`."""
    x, (seen, strong_db) = np.array([report.positions for report in reports]), amplitudes(reports)
    target, scales = np.log(seen + _FLOOR), np.r_[unknowns.deviations, np.full(x.shape[1], spread)]
    strong = seen >= np.median(seen)
    level = float(np.median(seen[strong] / np.maximum(unknowns.strength(start, x[strong]), FAINT)))

    def gain_at(z: Floats) -> float:
        """z is the errors and then the level, each in prior deviations."""
        return level * math.exp(min(max(z[-1], -1), 1) * _LEVEL_DEVIATION)

    def residuals_at(z: Floats) -> Floats:
        return np.asarray(target - np.log(gain_at(z) * unknowns.strength(z[:-1] * scales, x) + _FLOOR))

    def jacobian_at(z: Floats) -> Floats:
        strength, slopes = unknowns.strength_and_slopes(z[:-1] * scales, x)
        columns = np.column_stack([slopes * scales, strength * _LEVEL_DEVIATION])
        return np.asarray(columns / (strength + _FLOOR / gain_at(z))[:, None])

    z = np.r_[start / np.where(scales > 0, scales, np.inf), 0.0]
    residuals = residuals_at(z)
    noise = math.hypot(np.quantile(abs(residuals), _ONE_DEVIATION), _NOISE)
    for _ in range(_MOST_STEPS):
        weights = np.sqrt((_TAILS + 1) / (_TAILS * noise**2 + residuals**2))
        jacobian = jacobian_at(z) * weights[:, None]
        step, before = _ridge(jacobian, weights * residuals + jacobian @ z) - z, _cost(z, residuals, noise)
        gained = 0.0
        for share in 1.0, 0.3, 0.1:
            trial = residuals_at(z + share * step)
            if (gained := before - _cost(z + share * step, trial, noise)) > 0:
                z, residuals = z + share * step, trial
                break
        precision = _precision(jacobian)
        previous, noise = noise, _noise(residuals, noise, len(precision) - np.trace(np.linalg.inv(precision)))
        if gained < _LEAST_GAIN and noise > 0.95 * previous:
            break
    evidence = _log_evidence(z, residuals, noise, precision)
    noise_db = noise * DB_PER_NEPER * (1 + _FLOOR)
    return Fit(z[:-1] * scales, scales, jacobian, gain_at(z), strong_db, noise_db, evidence)


def beats_constant(fitted: Fit, reports: Sequence[Report]) -> bool:
    """Whether a fit to `reports` is clearly likelier than that they do not depend on the placement at all."""
    target = np.log(amplitudes(reports)[0] + _FLOOR)
    residuals, noise = target - np.median(target), _NOISE
    for _ in range(_MOST_STEPS):
        noise = _noise(residuals, noise, 1)
    precision = np.array([[len(target) * (_LEVEL_DEVIATION / noise) ** 2]])
    return fitted.log_evidence > _log_evidence(np.zeros(1), residuals, noise, precision) + _CLEARLY


def _log_evidence(z: Floats, residuals: Floats, noise: float, precision: Floats) -> float:
    evidence = -np.linalg.slogdet(precision)[1] / 2 - _cost(z, residuals, noise) - len(residuals) * math.log(noise)
    return float(evidence - _NOISE_REPORTS * (math.log(noise) + 0.5 * (_NOISE / noise) ** 2))


def _precision(jacobian: Floats) -> Floats:
    """I + JᵀJ, or I + JJᵀ if that is smaller, so that none is pinches × pinches. They differ by eigenvalues of 1."""
    wide = jacobian if len(jacobian) < jacobian.shape[1] else jacobian.T
    return np.asarray(wide @ wide.T + np.eye(len(wide)))


def _ridge(jacobian: Floats, target: Floats) -> Floats:
    """The z with the least ‖J·z − target‖² + ‖z‖²."""
    if len(jacobian) < jacobian.shape[1]:
        return np.asarray(jacobian.T @ np.linalg.solve(_precision(jacobian), target))
    return np.asarray(np.linalg.solve(_precision(jacobian), jacobian.T @ target))


def _cost(z: Floats, residuals: Floats, noise: float) -> float:
    """Minus the log posterior, for a given noise."""
    return float(z @ z + (_TAILS + 1) * np.log1p((residuals / noise) ** 2 / _TAILS).sum()) / 2


def _noise(residuals: Floats, noise: float, fitted: float) -> float:
    """The next estimate of the noise, when the reports have determined `fitted` parameters."""
    squares = ((_TAILS + 1) * residuals**2 / (_TAILS + (residuals / noise) ** 2)).sum()
    return float(np.sqrt((squares + _NOISE_REPORTS * _NOISE**2) / (max(len(residuals) - fitted, 0) + _NOISE_REPORTS)))


class Particles:
    """Draws from the prior of the errors, without offsets, and how well each explains the reports at its best level."""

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
            h = parts_in_order(paths, x) @ self._amplitudes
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
