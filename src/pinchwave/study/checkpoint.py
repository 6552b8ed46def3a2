"""A folder of finished chunks. Each file is written once and whole, and is named after its study.

A file is an .npz archive that shows any damage: its zip comment is a SHA-256 digest of all the bytes before it.
"""

import contextlib
import errno
import hashlib
import io
import os
import struct
import time
import uuid
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._files import atomic, check_writable, free_bytes
from pinchwave._version import FORMAT, __version__
from pinchwave.pipeline.chunks import Chunk
from pinchwave.scenario.errors import check_format, warn
from pinchwave.scenario.text import naming

from .work import Values

_SECONDS, _RETRY_SECONDS = 0.5, 5.0  # between writes, and after one that failed
_MOST_WAITING = 2**25  # bytes; more are written at once, or given up if the disk takes nothing
_MARK = b"sha256:"
_SEAL_BYTES = len(_MARK) + 64


class Checkpoint:
    """The store of one study. It neither reads nor removes the files of another.

    A disk that fails never stops the run, whose result is in memory too. `reserve` bytes are left free for that result.
    """

    def __init__(self, folder: Path, identity: str, reserve: int = 0) -> None:
        self.folder, self.identity, self._reserve = folder, identity, reserve
        self._waiting: dict[str, Any] = {}
        self._bytes, self._due = 0, time.monotonic() + _SECONDS
        self._warned = self._gave_up = False
        self._known: set[Path] = set()  # the sound files that were read or written
        if not self._files():  # work that is there can be read from a full or read-only disk too
            check_writable(folder / "chunk" if folder.exists() else folder)

    @property
    def whole(self) -> bool:
        """Whether every chunk so far is on the disk."""
        return not self._waiting and not self._gave_up and self._known <= set(self._files())

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self.identity}-*.npz"))

    def load(self) -> Iterator[tuple[Chunk, Values]]:
        """The chunks on the disk. Those in a damaged file are worked out again."""
        for path in self._files():
            try:
                arrays = unsealed(path.read_bytes())
                format_, version = arrays.pop("format"), str(arrays.pop("version"))
            except Exception:  # a damaged archive fails in many ways
                warn(f"{path} is damaged; its part is done again")
                continue
            with naming(path):
                check_format(format_)
            if version != __version__:
                message = f"resuming work of pinchwave {version}; remove {self.folder} to do it all with {__version__}"
                warn(message)
            self._known.add(path)
            chunks: dict[Chunk, Values] = {}
            for key, array in arrays.items():
                *numbers, name = key.split("-")
                chunks.setdefault(Chunk(*map(int, numbers)), {})[name] = array
            yield from chunks.items()

    def save(self, chunk: Chunk, values: Values) -> None:
        """Keep a chunk with the next write."""
        self._waiting |= {"-".join(map(str, [*chunk, name])): array for name, array in values.items()}
        self._bytes += sum(array.nbytes for array in values.values())
        self.flush_if_due()

    def flush_if_due(self) -> None:
        """Write the chunks that wait, if they are old or large enough."""
        if self._waiting and (time.monotonic() > self._due or self._bytes > _MOST_WAITING):
            self.flush()

    def flush(self) -> None:
        """Write the chunks that wait. If the disk refuses them, they wait on."""
        try:
            if self._waiting:
                self._write()
        except OSError as error:
            self._due = time.monotonic() + _RETRY_SECONDS
            if self._bytes > _MOST_WAITING:
                self._waiting, self._bytes, self._gave_up = {}, 0, True
            if not self._warned:
                self._warned, cause = True, os.strerror(error.errno) if error.errno else error.strerror
                risk = "the run goes on, but until there is room an interruption loses the work from here on"
                warn(f"cannot write to {self.folder} ({cause}); {risk}")
        else:
            self._waiting, self._bytes, self._due = {}, 0, time.monotonic() + _SECONDS

    def _write(self) -> None:
        self.folder.mkdir(exist_ok=True)
        if self._reserve and free_bytes(self.folder) < self._reserve + self._bytes:
            raise OSError(errno.ENOSPC, "the room that is left is kept for the result")
        path = self.folder / f"{self.identity}-{uuid.uuid4().hex[:12]}.npz"
        with atomic(path) as scratch:
            scratch.write_bytes(sealed({"format": FORMAT, "version": __version__, **self._waiting}))
        self._known.add(path)

    def mark_unsaved(self) -> None:
        """Note that the study is finished here, but has no output, so that `unsaved` finds it."""
        with contextlib.suppress(OSError):
            (self.folder / f"{self.identity}.unsaved").write_text(f"format = {FORMAT}\n", encoding="utf-8")

    def clear(self) -> None:
        """Remove this study's files, and the folder if no other's are in it."""
        for path in [*self._files(), self.folder / f"{self.identity}.unsaved"]:
            with contextlib.suppress(OSError):
                path.unlink()
        if not any(self.folder.glob("s*.npz")):
            for path in self.folder.glob(".*.partial.npz"):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                self.folder.rmdir()


def unsaved(identity: str, *near: Path) -> Path | None:
    """A checkpoint, in one of the folders `near`, of this study finished but not saved."""
    return next((mark.parent for folder in near for mark in folder.glob(f"*.checkpoint/{identity}.unsaved")), None)


def _seal(body: bytes) -> bytes:
    return _MARK + hashlib.sha256(body).hexdigest().encode()


def sealed(arrays: dict[str, Any]) -> bytes:
    """The bytes of the archive, which `numpy.load` opens like any other."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    body = file.getvalue()[:-2] + _SEAL_BYTES.to_bytes(2, "little")  # a zip file ends in the length of its comment
    return body + _seal(body)


def unsealed(data: bytes) -> dict[str, Any]:
    """The arrays. Damage raises an exception, of one of many kinds.

    An archive may have no seal. Its checksums then cover each member, if that is read to its end, and the count in
    its last record covers the directory, where one wrong length hides all later members.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if archive.comment:
            whole = data[-_SEAL_BYTES:] == _seal(data[:-_SEAL_BYTES])
        else:
            members, comment_length = struct.unpack("<H8xH", data[-12:])
            whole = members == min(len(set(archive.namelist())), 0xFFFF) and not comment_length
        if not whole:
            raise zipfile.BadZipFile
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
