"""Which placements to ask a receiver about, and which to end on. docs/tuning.md explains the steps.

1. Report the start, which is the design for the stated errors, and the design for no errors.
2. Search: ask for the placement, narrow or wide, about which the particles disagree most.
3. Refine: fit the errors, and nudge all pinches of the fit's design at once by Hadamard patterns. At first, every other
   report is for a draw from the posterior, which shows the geometry from other places.
4. Confirm the design against the start and the best placement that was seen, and judge the reports as a whole.

Each step reads only the history, so a run can go on from the reports of another.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import make_feasible
from pinchwave.pipeline.assessing import assess, first_of
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .designs import best_for, refined, within
from .fitting import Fit, Particles, beats_constant, fit, spreads_of
from .reports import Report, readings_at, received
from .screening import Screened, confirmed, screened
from .unknowns import FAINT, OFFSETS, Unknowns

_SEARCH_SHARE, _MOST_SEARCH = 0.5, 20  # of the reports, for step 2
_ROAM_SHARE = 0.65  # of the reports, after which the design stays near its place, where reflections are learnt too
_CONFIRM_SHARE, _MOST_CONFIRM = 0.1, 30  # of the reports, for step 4
_APERTURES = (1.0, 1.0, 2.0, 2.0, 4.0, 4.0, 8.0)  # of the candidates of step 2, in guided wavelengths a pinch
_JURY = 100  # particles that judge a candidate
_FRESH_STARTS, _KEPT_FITS = 4, 2  # for each spread: particles that start a fit, and fits that start the next
_REFIT_GROWTH = 0.12  # by which the history grows between two fits
_NUDGE = 0.8  # radians: a larger one tells more, but breaks the usual spacing rule between neighbours
_WORTH_MOVING = 10 ** (0.02 / 20)  # the gain in amplitude for which the design goes to other places
_UNFITTED_NOISE_DB = 0.5
_SUSPECT_NOISE_DB = 0.35  # of a fit: right ones on a quiet rig stay below, so above it may be a wrong optimum
_POOR_FIT_DB = 0.7  # and above this it is wrong, unless the rig is noisy
_AMPLE = 1.5  # reports for each unknown, from which on a fit that explains them needs no fresh starts
_ESCAPES = 16  # further starts for such a fit
_LAGS = (1, 2)  # reports by which a rig is tested for being late
_DECISIVE = 10.0  # the gain in log evidence that shows it


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuned(Result):
    """A Result whose `snr_db` is the mean credible report at `positions`. Its channels are the fitted model's."""

    history: tuple[Report, ...] = ()
    """Every report in order, as (positions, snr_db)."""
    _designs: tuple[tuple[int, Floats], ...] = ()
    """The start and each later design, as (the number of reports that it rests on, positions)."""


class Tuner:
    """One run. `ask` must append a report for the placement that it gets to `history`."""

    def __init__(
        self, unknowns: Unknowns, start: Floats, history: Sequence[Report], ask: Callable[[Floats], None], seed: int
    ) -> None:
        self._unknowns, self._start, self._history, self._ask = unknowns, start, history, ask
        self._rng = np.random.default_rng([seed, len(history)])
        self._particles = Particles(unknowns, self._rng)
        self._fits: list[Fit] = []  # the likeliest first
        self._patterns = _hadamard_rows(len(start), self._rng)
        self.doubts: list[str] = []  # about the reports, for the user
        self._errors = np.zeros(4 + len(start))
        self._design = best_for(unknowns, self._errors)
        self._designs = [(0, start)]  # after so many reports, the placement that was thought best

    def run(self, reports: int) -> tuple[Floats, float]:
        """Ask for so many more reports, and give the placement to use and its mean report."""
        history, end = self._history, len(self._history) + reports
        last = end - min(max(round(_CONFIRM_SHARE * end), 1), _MOST_CONFIRM, max(reports // 2, 1))
        for x in self._start, self._design:
            if len(history) < (end if x is self._start else last) and not readings_at(history, x):
                self._ask(x)
        searched = min(_SEARCH_SHARE * end, _MOST_SEARCH) * self._unknowns.deviations.any()
        while len(history) < last and len(received(history)) < max(searched, 1):
            self._ask(self._most_disputed())
        roaming = True  # the first design of a run is always free to go anywhere
        while len(history) < last:
            self._refit(roaming)
            for _ in range(min(max(round(_REFIT_GROWTH * len(history)), 2), last - len(history))):
                explore = len(history) < _ROAM_SHARE * end and len(history) % 2
                self._ask(self._nudged(self._drawn_design() if explore else self._design))
            roaming = len(history) < _ROAM_SHARE * end or self._fits[0].spread == spreads_of(self._unknowns)[0]
        if received(history):
            self._refit(roaming)
        noise_db = self._fits[0].noise_db if self._fits else _UNFITTED_NOISE_DB
        chosen = confirmed(
            lambda: self._screened().credible, self._ask, end - len(history), self._design, self._start, noise_db
        )
        return self._conclude(chosen)

    def result(self, scenario: Scenario, x: Floats, snr_db: float) -> Tuned:
        """The Result of `x`, under the fitted errors and the noise power that gives its reported SNR."""
        unknowns, errors = self._unknowns, self._errors
        link, measured = unknowns.link_with(errors), not math.isnan(snr_db)
        strength = max(float(unknowns.strength(errors, x[None])[0]), FAINT)
        noise_dbm = scenario.power_dbm + 20 * math.log10(strength) - snr_db if measured else scenario.noise_dbm
        certain = {"n_eff": link.guide.n_eff, "n_eff_error": 0.0, "position_error": 0.0, "pinches": len(x)}
        guide = scenario.waveguide[0].model_copy(update=certain)
        user = scenario.user[0].model_copy(update={"location_error": (0.0, 0.0, 0.0)})
        problem = Problem.of(
            scenario.model_copy(update={"waveguide": (guide,), "user": (user,), "noise_dbm": noise_dbm})
        )
        placed = Placements((x + errors[OFFSETS])[None], False, unknowns.amplitudes[None])
        result = first_of(assess([problem], link.antennas[None], placed, None)[0], problem)
        values = {field.name: getattr(result, field.name) for field in fields(result)}
        if not measured:
            values |= {"rate": math.nan, "value": math.nan, "user_rates": np.full(1, math.nan)}
        values |= {"method": "tune", "positions": x.copy(), "snr_db": snr_db}
        return Tuned(**values, history=tuple(self._history), _designs=tuple(self._designs))

    def _conclude(self, chosen: Floats) -> tuple[Floats, float]:
        """Judge the reports as a whole, and go back to the start if they cannot have confirmed `chosen`."""
        reports = received(self._history)
        if reports and not self._fits:
            self._refit(roaming=False)
        credible, self.doubts, unrelated = self._screened()
        if not reports:
            self.doubts = ["every report was lost, so the positions are untuned and snr_db is NaN; check the receiver"]
        elif (self.doubts or self._fits[0].noise_db > _POOR_FIT_DB) and (lag := self._lag()):
            cause = f"the reports come late: each fits the placement {lag} before its own, so the positions are untuned"
            self.doubts = [f"{cause}; let the pinches stop and clear the receiver's buffer before each reading"]
            chosen, credible = self._start, _moved_back(self._history, lag)
        elif unrelated:
            chosen = self._start
        self._designs.append((len(self._history), chosen))
        readings = readings_at(credible, chosen) or readings_at(reports, chosen)
        return chosen, float(np.mean(readings)) if readings else math.nan

    def _screened(self) -> Screened:
        reports = received(self._history)
        return screened(self._unknowns, self._fits[0], reports) if self._fits else Screened(reports, [], False)

    def _lag(self) -> int:
        """By how many placements the reports are late: 0, unless they fit far better when moved back."""
        for lag in _LAGS:
            if reports := _moved_back(self._history, lag):
                moved, best = self._fitted(reports, [])[0], self._fits[0]
                direct = fit(self._unknowns, received(self._history[lag:]), best.errors, best.spread)
                if moved.log_evidence > direct.log_evidence + _DECISIVE and beats_constant(moved, reports):
                    return lag
        return 0

    def _most_disputed(self) -> Floats:
        """Of designs for likely errors, the one whose report is the hardest to predict."""
        unknowns, particles = self._unknowns, self._particles
        jury = self._rng.choice(len(particles.errors), _JURY, p=particles.weights(received(self._history)))
        center = float(self._design[len(self._design) // 2])
        packed = len(self._start) * max(2 * np.pi * unknowns.radian, unknowns.link.guide.spacing)
        candidates = [best_for(unknowns, particles.errors[jury[-1]])]
        for particle, aperture in zip(jury, _APERTURES, strict=False):
            if (x := within(unknowns, particles.errors[particle], center, aperture * packed)) is not None:
                candidates.append(x)
        return max(candidates, key=lambda x: float(particles.strengths(x, jury).std()))

    def _refit(self, roaming: bool) -> None:
        """Fit the errors to all reports, and improve the design: near its place, or if `roaming` anywhere."""
        unknowns, old = self._unknowns, self._fits
        self._fits = self._fitted(received(self._history), old)
        escaped = bool(old) and old[0].noise_db > _POOR_FIT_DB and not _is_suspect(self._fits)
        self._errors = self._fits[0].errors
        self._design = refined(unknowns, self._errors, self._design)
        if roaming or escaped:
            other = best_for(unknowns, self._errors)
            here, there = unknowns.strength(self._errors, np.array([self._design, other]))
            self._design = other if there > _WORTH_MOVING * here else self._design
        self._designs.append((len(self._history), self._design))

    def _fitted(self, reports: Sequence[Report], old: list[Fit]) -> list[Fit]:
        """Fits from the `old` ones, the likeliest first. The worse they explain the reports, the more starts follow."""
        unknowns, spreads = self._unknowns, spreads_of(self._unknowns)
        fits = [fit(unknowns, reports, one.errors, spread) for one in old[:1] for spread in spreads]
        if not fits or len(reports) < _AMPLE * len(self._errors) or _is_suspect(fits):
            weights = self._particles.weights(reports)
            for spread in spreads:
                lottery = weights / self._rng.exponential(size=len(weights))  # its top is a draw without replacement
                starts = list(self._particles.errors[np.argsort(-lottery)[:_FRESH_STARTS]])
                starts += [one.errors for one in old[1:] if one.spread == spread][:_KEPT_FITS]
                fits += [fit(unknowns, reports, start, spread) for start in starts]
        for attempt in range(_ESCAPES):
            if not _is_suspect(fits):
                break
            fits.append(fit(unknowns, reports, self._away_from(_likeliest(fits), spreads[-1], attempt), spreads[-1]))
        return sorted(fits, key=lambda one: -one.log_evidence)

    def _away_from(self, stuck: Fit, spread: float, attempt: int) -> Floats:
        """A start outside a wrong optimum: by turns with new offsets, or with all errors halfway to new ones."""
        offsets = self._rng.normal(0, spread, len(self._start))
        if attempt % 2:
            drawn = np.append(self._rng.normal(0, self._unknowns.deviations), offsets)
            return np.asarray((stuck.errors + drawn) / math.sqrt(2))
        return np.append(stuck.errors[: OFFSETS.start], offsets)

    def _drawn_design(self) -> Floats:
        """The design for one draw of the errors from the posterior."""
        evidence = np.array([one.log_evidence for one in self._fits])
        chosen = self._fits[int((evidence + self._rng.gumbel(size=len(evidence))).argmax())]
        return best_for(self._unknowns, chosen.drawn(self._rng))

    def _nudged(self, x: Floats) -> Floats:
        """`x` with each pinch's phase advanced or delayed. On sites, pinches go to sites of about that phase."""
        unknowns = self._unknowns
        nudge = _NUDGE * unknowns.radian * next(self._patterns)
        if unknowns.link.guide.on_sites:
            errors = self._errors.copy()
            errors[OFFSETS] -= nudge
            return refined(unknowns, errors, x)
        moved: Floats = np.sort(x + nudge)
        make_feasible(unknowns.link.guide, moved)
        return moved


def _likeliest(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda one: one.log_evidence)


def _is_suspect(fits: list[Fit]) -> bool:
    return _likeliest(fits).noise_db > _SUSPECT_NOISE_DB


def _hadamard_rows(size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Rows of Sylvester's matrix, one at a time. Each pass has new signs and a new order, so that none comes twice."""
    columns = np.arange(1, size + 1)
    while True:
        signs = rng.choice([-1.0, 1.0], size)
        for row in rng.permutation(1 << size.bit_length()):
            yield np.where(np.bitwise_count(row & columns) % 2, -signs, signs)


def _moved_back(history: Sequence[Report], lag: int) -> list[Report]:
    """The received reports, each given to the placement that was asked for `lag` earlier."""
    return received([Report(early.positions, late.snr_db) for early, late in zip(history, history[lag:], strict=False)])
