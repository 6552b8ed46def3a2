"""A pinch from two Touchstone files: the guide with one pinch midway, and the same guide bare."""

from pathlib import Path

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.hardware import Pinch

from .tables.touchstone import SAME_FREQUENCY, read_touchstone
from .text import naming


def read_pinch(file: Path, bare: Path) -> Pinch:
    """The pinch at the frequencies that both files have. A file alone turns too fast in phase to be interpolated."""
    (frequencies, s11, s21), (others, _, through) = _forward(file), _forward(bare)
    twin = others.searchsorted(frequencies * (1 - SAME_FREQUENCY)).clip(max=len(others) - 1)
    used = np.isclose(others[twin], frequencies, SAME_FREQUENCY, 0) & (through[twin] != 0)
    if not used.any():
        raise ScenarioError(f"{bare} passes a wave at none of the frequencies of {file}; export both over one sweep")
    t, r = s21[used] / through[twin[used]], s11[used] / through[twin[used]]
    return Pinch(frequencies=frequencies[used], t_real=t.real, t_imag=t.imag, r_real=r.real, r_imag=r.imag)


def _forward(file: Path) -> tuple[Floats, Complexes, Complexes]:
    """The frequencies, S11 and S21."""
    with naming(file):
        frequencies, s = read_touchstone(file)
        if s.shape[1] != 2:
            raise ScenarioError(f"is a {s.shape[1]}-port; export a two-port, with the feed as port 1")
        if len(lost := frequencies[np.isnan(s[:, :, 0]).any(axis=1)]):
            raise ScenarioError(f"has no one value of S11 and S21 at {lost[0] / 1e9:.9g} GHz; mend or remove that row")
    return frequencies, s[:, 0, 0], s[:, 1, 0]
