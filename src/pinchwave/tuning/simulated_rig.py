"""A rig in software, whose true errors are drawn from those that a scenario states."""

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import Scenario

from .designs import best_for
from .unknowns import FAINT, Unknowns, tunable


class SimulatedRig:
    """Called with positions, it gives their true SNR in dB plus Gaussian noise of `noise_db`."""

    def __init__(self, scenario: Scenario, noise_db: float, seed: int) -> None:
        self._unknowns = unknowns = Unknowns.of(tunable(scenario)[0])
        self._rng, self._noise_db = np.random.default_rng([seed, 0, 1]), noise_db
        self._transmit_db = scenario.power_dbm - scenario.noise_dbm
        offsets = np.full(len(unknowns.amplitudes), unknowns.position_error)
        self._errors = self._rng.standard_normal(4 + len(offsets)) * np.r_[unknowns.deviations, offsets]

    def __call__(self, positions: Floats) -> float:
        """One report."""
        return self.snr_db(positions) + self._rng.normal(0, self._noise_db)

    def snr_db(self, positions: Floats) -> float:
        """The true SNR of a placement."""
        strength = self._unknowns.strength(self._errors, positions[None])[0]
        return float(self._transmit_db + 20 * np.log10(max(strength, FAINT)))

    def best_snr_db(self) -> float:
        """The SNR of a design that knows the truth."""
        return self.snr_db(best_for(self._unknowns, self._errors))
