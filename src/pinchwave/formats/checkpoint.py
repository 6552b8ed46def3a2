"""A folder of finished chunks. Each file is written once and whole, and is named after its study."""

import contextlib
import time
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._files import atomic, check_writable
from pinchwave._version import FORMAT, __version__
from pinchwave.scenario import ScenarioWarning
from pinchwave.study.schedule import Chunk
from pinchwave.study.work import Values

from .positions import check_format
from .text import naming

_SECONDS = 0.5  # between writes


class Checkpoint:
    """The store of one study. It neither reads nor removes the files of another."""

    def __init__(self, folder: Path, identity: str) -> None:
        self.folder, self.identity = folder, identity
        self._waiting: dict[str, Any] = {}
        self._written = time.monotonic()
        check_writable(folder / "chunk" if folder.exists() else folder)

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self.identity}-*.npz"))

    def load(self) -> Iterator[tuple[Chunk, Values]]:
        """The chunks on the disk. Those in a damaged file are worked out again."""
        for path in self._files():
            try:
                with path.open("rb") as file:
                    arrays = dict(np.load(file, allow_pickle=False))
                format_, version = arrays.pop("format"), str(arrays.pop("version"))
            except Exception:  # a damaged archive fails in many ways
                warnings.warn(f"{path} is damaged; its part is done again", ScenarioWarning, stacklevel=2)
                continue
            with naming(path):
                check_format(format_)
            if version != __version__:
                message = f"resuming work of pinchwave {version}; remove {self.folder} to do it all with {__version__}"
                warnings.warn(message, ScenarioWarning, stacklevel=2)
            chunks: dict[Chunk, Values] = {}
            for key, array in arrays.items():
                *numbers, name = key.split("-")
                chunks.setdefault(Chunk(*map(int, numbers)), {})[name] = array
            yield from chunks.items()

    def save(self, chunk: Chunk, values: Values) -> None:
        """Keep a chunk with the next write."""
        self._waiting |= {"-".join(map(str, [*chunk, name])): array for name, array in values.items()}
        if time.monotonic() - self._written > _SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write the chunks that wait."""
        if self._waiting:
            self.folder.mkdir(exist_ok=True)
            with atomic(self.folder / f"{self.identity}-{uuid.uuid4().hex[:12]}.npz") as scratch:
                np.savez(scratch, format=FORMAT, version=__version__, **self._waiting)
        self._waiting, self._written = {}, time.monotonic()

    def clear(self) -> None:
        """Remove this study's files, and the folder if no other's are in it."""
        for path in self._files():
            path.unlink(missing_ok=True)
        if not any(self.folder.glob("s*.npz")):
            for path in self.folder.glob(".*.partial.npz"):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                self.folder.rmdir()
