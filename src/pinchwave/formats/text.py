"""What all readers share: a file's text, and how they tell, warn and refuse."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import warn
from pinchwave.scenario.text import naming, read_text

__all__ = ["appending", "naming", "read_text", "stating", "tell", "warn"]


def tell(path: Path, how: str) -> None:
    """Log how a table was read. The commands print this line."""
    logging.getLogger("pinchwave.tables").info("read %s: %s", path, how)


def stating(path: Path, keys: str) -> str:
    """The line of a scenario that states `keys` for a channel's file."""
    return f'channel = {{ file = "{path.name}", {keys} }}'


@contextmanager
def appending(mend: str) -> Iterator[None]:
    """Add to any refusal how to mend it."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"{error}; {mend}") from None
