"""What a method gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats


class Placements(NamedTuple):
    """A placement for each of a batch of places of the users."""

    positions: Floats  # (batch, pinches), feed by feed and ascending; a feed with pinches to spare ends in NaN
    exact: bool = False  # whether they are known to be the best
    amplitudes: Floats | None = None  # like the positions, where they were adjusted
    free: Floats | None = None  # (batch, numbers) that stand for an Objective's variables, where they were chosen too

    @classmethod
    def joined(cls, batches: Sequence["Placements"]) -> "Placements":
        """Batches as one."""
        positions, exact = padded([x for batch in batches for x in batch.positions]), all(b.exact for b in batches)
        free = [batch.free for batch in batches if batch.free is not None]
        if any(batch.amplitudes is None for batch in batches):
            return cls(positions, exact, free=np.vstack(free) if len(free) == len(batches) else None)
        return cls(positions, exact, np.nan_to_num(padded([row for b in batches for row in b.amplitudes])))  # type: ignore[union-attr]

    def row(self, index: int) -> "Placements":
        """One of them, as a batch of one."""
        amplitudes, free = (None if part is None else part[[index]] for part in (self.amplitudes, self.free))
        return Placements(self.positions[[index]], self.exact, amplitudes, free)

    def widened(self, pinches: int) -> "Placements":
        """The same, filled up to so many pinches."""
        spare = (0, 0), (0, pinches - self.positions.shape[1])
        amplitudes = None if self.amplitudes is None else np.pad(self.amplitudes, spare)
        return Placements(np.pad(self.positions, spare, constant_values=np.nan), self.exact, amplitudes)


def padded(rows: Sequence[Floats]) -> Floats:
    """Rows of any lengths as one array, filled up with NaN."""
    out = np.full((len(rows), max(map(len, rows))), np.nan)
    for line, row in zip(out, rows, strict=True):
        line[: len(row)] = row
    return out
