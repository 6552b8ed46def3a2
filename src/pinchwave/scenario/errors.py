"""What bad or doubtful input raises."""

import difflib
import inspect
import itertools
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pinchwave._version import FORMAT


class ScenarioError(ValueError):
    """Bad input. It is a ValueError whose message names the key, the cause and the mend.

    Args:
        cause: What is wrong, and how to mend it. It is kept as an attribute.
        key: The key or the argument at fault, if there is one. It is kept as an attribute.

    Examples:
        >>> try:
        ...     pw.User(centre=[10, 0, 0])
        ... except pw.ScenarioError as error:
        ...     print(error)
        centre: unknown key; did you mean 'center'?
    """

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause, self.key = cause, key

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class NotApplicableError(ScenarioError):
    """A ScenarioError which says that the scenario is sound, but that this method cannot serve it.

    Examples:
        >>> try:
        ...     pw.place(room.replace(user=[user, pw.User(center=[5, 0, 0])]), "sliding-window")
        ... except pw.NotApplicableError as error:
        ...     print("one user only" in str(error))
        True
    """


class CombinationError(ScenarioError):
    """Each key is sound, but together they have no meaning. A study skips such a point."""

    scenario: Any = None  # the refused one, from which a study reads its swept values


class ScenarioWarning(UserWarning):
    """A UserWarning which says that the input is valid, but that the result may not be what was meant.

    Examples:
        >>> import warnings
        >>> wall = pw.Obstacle(min=[0, -1, 2], max=[20, 1, 3])
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = pw.evaluate(room.replace(obstacle=wall), [9, 10, 11, 12])
        >>> result.rate, caught[0].category.__name__
        (0.0, 'ScenarioWarning')
    """


def warn(doubt: str, key: str = "") -> None:
    """Give a ScenarioWarning, perhaps about a key. It points at the user's own line, however deep the call."""
    homes = (
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    ours = len(list(itertools.takewhile({"pinchwave", "pydantic", "contextlib"}.__contains__, homes)))
    warnings.warn(f"{key}: {doubt}" if key else doubt, ScenarioWarning, stacklevel=ours + 1)


@contextmanager
def within(table: str) -> Iterator[None]:
    """Put the name of a table before the key of any error."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(error.cause, ".".join(filter(None, [table, error.key]))) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The mend for an unknown name.

    >>> suggest("pinchs", ["pinches", "n_eff"])
    "did you mean 'pinches'?"
    """
    known = list(choices)
    word = word.strip().lower()
    close = [name for name in known if name.startswith(f"{word}_d")]  # the same name with its unit: dB, dBm or degrees
    close += difflib.get_close_matches(word, known, n=1) or [name for name in known if word and name.startswith(word)]
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Refuse any bad value in the block as a fault of `key`."""
    try:
        yield
    except ValueError as error:
        raise ScenarioError(str(error), key) from None


def check_format(version: Any, newest: int = FORMAT) -> None:
    """Refuse a file that a later release wrote."""
    if not (number := str(version).removesuffix(".0")).isdecimal():
        raise ScenarioError(f"{version!r:.30} is not a version; restore the number that was written", "format")
    if int(number) > newest:
        raise ScenarioError(f"{version} is newer than this release reads ({newest}); upgrade pinchwave", "format")
