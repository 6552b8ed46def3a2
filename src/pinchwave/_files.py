"""Atomic writes, for the two layers that write files."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]


def check_writable(path: Path) -> None:
    """Raise now the OSError that writing `path` would raise later."""
    if path.is_dir():
        raise IsADirectoryError(0, "is a folder; give a file name", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(0, f"the folder {path.parent} does not exist; create it or choose another", str(path))
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise OSError(0, f"cannot be written ({error.strerror}); choose another folder", str(path)) from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is whole and on the disk."""
    check_writable(path)
    path = path.resolve()
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
