"""Far-field files: HFSS's .ffd and CST's .ffs, brought onto one grid of θ from 0 to 180° and φ from 0 to under 360°."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pinchwave._types import Complexes, Floats

from .constants import SPEED_OF_LIGHT
from .errors import ScenarioError, warn
from .text import naming, read_text

_LEAST_COVERED = 0.95  # of the sphere: a chamber's mast hides about 2%, and the field's scale needs the rest
_WIDEST_STEP = 30  # degrees, past which a file holds cuts and no pattern
_OFF_GRID = 0.02  # steps by which an angle may be rounded
_ROUGHEST = 1.0  # the rms change between neighbours over the rms field, which is that of 60° of phase a step

_Block = tuple[float | None, Floats, Complexes]  # the hertz, θ and φ (2, samples) in degrees, Eθ and Eφ (samples, 2)


class _Lines:
    """A file's lines that are no comments, taken in turn. Spaces, commas or semicolons part their words."""

    def __init__(self, text: str) -> None:
        lines = text.lower().replace(",", " ").replace(";", " ").split("\n")
        self.left = [(n, words) for n, line in enumerate(lines, 1) if (words := line.partition("//")[0].split())][::-1]

    def skip(self, word: str) -> bool:
        """Take this word, if the next line starts with it."""
        if not self.left or self.left[-1][1][0] != word:
            return False
        number, words = self.left.pop()
        self.left += [(number, words[1:])] if words[1:] else []
        return True

    def take(self, rows: float, columns: int, what: str) -> Floats:
        """Some lines of numbers."""
        if rows > len(self.left):
            raise ScenarioError(f"is cut short in {what}; export it again")
        table = np.empty((int(rows), columns))
        for row in table:
            number, words = self.left.pop()
            try:
                values = [float(word) for word in words]
            except ValueError:
                values = []
            if len(values) != columns or not math.isfinite(sum(values)):
                cause = f"line {number} is {' '.join(words)!r:.60}, and should hold {what}"
                raise ScenarioError(f"{cause}; write {columns} finite number(s), with decimal points")
            row[:] = values
        return table

    def counts(self, columns: int, what: str) -> Floats:
        """One line that ends in a count."""
        row = self.take(1, columns, what)[0]
        if row[-1] < 1 or row[-1] % 1:
            raise ScenarioError(f"has {row[-1]:g} for {what}, which is no count; export it again")
        return np.asarray(row)


def _hfss(lines: _Lines) -> Iterator[_Block]:
    """The ranges of θ and φ, then perhaps "Frequencies" and "Frequency" lines. φ runs fastest."""
    ranges = [lines.counts(3, f"the start, stop and count of {name}") for name in "θφ"]
    for _ in range(int(lines.counts(1, "the number of frequencies")[0]) if lines.skip("frequencies") else 1):
        frequency = lines.take(1, 1, "a frequency in Hz").item() if lines.skip("frequency") else None
        field = lines.take(ranges[0][2] * ranges[1][2], 4, "the real and imaginary parts of Eθ and Eφ")
        angles = np.meshgrid(*(np.linspace(start, stop, int(count)) for start, stop, count in ranges), indexing="ij")
        yield frequency, np.reshape(angles, (2, -1)), field.view(complex)


def _cst(lines: _Lines) -> Iterator[_Block]:
    """A header, then rows that state their angles. Phases refer to its Position, and are moved to the origin."""
    version = lines.take(1, 1, "the version").item()
    if not lines.skip("farfield"):
        raise ScenarioError('has no Data Type "Farfield"; export a farfield source with angles, not multipoles')
    count = lines.counts(1, "the number of frequencies")[0] if version >= 3 else 1
    position, *axes = lines.take(3, 3, "the position, zAxis and xAxis")
    if not np.allclose(axes, [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        raise ScenarioError("has turned axes, so along and facing are ambiguous; export it with the model's own axes")
    for frequency in lines.take(4 * count, 1, "three powers and a frequency")[3::4, 0]:
        size = abs(lines.counts(2, "the numbers of φ and θ").prod())
        rows = lines.take(size, 6, "φ, θ and the real and imaginary parts of Eθ and Eφ")
        lead = 2 * np.pi * frequency / SPEED_OF_LIGHT * unit_vectors(*np.radians(rows.T[1::-1]))[0] @ position
        yield float(frequency), rows.T[1::-1], rows[:, 2:].copy().view(complex) * np.exp(1j * lead)[:, None]


def unit_vectors(theta: Floats, phi: Floats) -> Floats:
    """Those of r, θ and φ, shaped (3, ..., 3)."""
    across, up = np.stack([np.cos(phi), np.sin(phi), 0 * phi], axis=-1), np.array([0, 0, 1])
    sine, cosine = np.sin(theta)[..., None], np.cos(theta)[..., None]
    return np.array([sine * across + cosine * up, cosine * across - sine * up, np.cross(up, across)])


def _steps(angles: Floats, turn: int, name: str) -> int:
    """How many steps of a file's angles make `turn` degrees."""
    values = np.unique(angles)
    step = np.ptp(values) / (len(values) - 1) if len(values) > 1 else np.inf
    if step > _WIDEST_STEP:
        cause = f"covers too little of the sphere, with {len(values)} value(s) of {name}"
        raise ScenarioError(f"{cause}; export θ from 0 to 180° and φ from 0 to 360°, in steps of 5° or less")
    steps = round(turn / step)
    if abs((values * steps / turn + 0.5) % 1 - 0.5).max() > _OFF_GRID or steps > 100 * len(values):
        raise ScenarioError(f"{name} is not on even steps from 0 to {turn}°; export it so, such as by 5°")
    return int(steps)


def _on_grid(angles: Floats, field: Complexes, path: Path) -> Complexes:
    """Eθ and Eφ, shaped (θ, φ, 2), with the mean power 1 over the sphere."""
    rows, columns = _steps(angles[0], 180, "θ"), _steps(angles[1], 360, "φ")
    row, column = np.rint(angles * [[rows / 180], [columns / 360]]).astype(int)
    grid = np.full((2 * rows, columns, 2), np.nan, complex)
    grid[row % (2 * rows), column % columns] = field
    grid, beyond = grid[: rows + 1], grid[-np.arange(rows + 1)]
    if columns % 2 == 0:  # (−θ, φ) is the direction (θ, φ + 180°), with both unit vectors reversed
        grid = np.where(np.isnan(grid), -np.roll(beyond, columns // 2, axis=1), grid)
    orders = np.arange(rows + 1)  # Clenshaw–Curtis: the samples' shares of the sphere give each cos kθ its true mean
    means = [0 if k % 2 else 1 / (1 - k * k) for k in orders]
    areas = np.linalg.solve(np.cos(np.outer(orders, orders) * np.pi / rows), means)[:, None] / columns
    if (missing := (areas * np.isnan(grid[..., 0])).sum()) > 1 - _LEAST_COVERED:
        cause = f"covers only {1 - missing:.0%} of the sphere, so its gain is unknown"
        raise ScenarioError(f"{cause}; export θ from 0 to 180° and φ from 0 to 360°")
    if missing:
        warn(f"{path}: lacks {missing:.2%} of the sphere, where the field is taken as 0")
    if not (grid := np.nan_to_num(grid)).any():
        raise ScenarioError("has no field at all; export it with the guide's port excited")
    grid /= abs(grid).max()
    grid /= np.sqrt((areas[..., None] * abs(grid) ** 2).sum())
    changes = (np.diff(grid, axis=axis, append=grid.take([-1], axis)) for axis in (0, 1))
    if any((areas[..., None] * abs(change) ** 2).sum() > _ROUGHEST**2 for change in changes):
        cause = "the field changes too fast between its angles to interpolate"
        warn(f"{path}: {cause}; put the pinch at the origin, or export finer steps")
    return np.asarray(grid)


def read_far_field(path: Path) -> tuple[list[float], Complexes]:
    """A file's frequencies, of which HFSS may state none, and its field, shaped (frequencies, θ, φ, 2)."""
    with naming(path):
        if (reader := {".ffd": _hfss, ".ffs": _cst}.get(path.suffix.lower())) is None:
            raise ScenarioError("is not named as a far field; give HFSS's .ffd or CST's .ffs")
        lines = _Lines(read_text(path))
        blocks = list(reader(lines))
        if lines.left:
            raise ScenarioError(f"goes on at line {lines.left[-1][0]}, past what its header counts; export it again")
        frequencies = [frequency for frequency, _, _ in blocks if frequency is not None]
        grids = [_on_grid(angles, field, path) for _, angles, field in blocks]
        if len(blocks) > max(len(set(frequencies)), 1) or len({grid.shape for grid in grids}) > 1:
            raise ScenarioError("repeats a frequency, or changes its angles between two; export one sweep")
        return frequencies, np.array(grids)
