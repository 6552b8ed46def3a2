"""From a file's bytes to text, however it was saved."""

import codecs
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import ScenarioError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp950", "cp949")  # Windows in the West, Russia and East Asia
_WORDED_BYTES = 4000  # of the lines beyond ASCII, which is more than any header has


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any error about it."""
    try:
        yield
    except (ScenarioError, OSError) as error:
        if any(char < " " for char in str(path)) and not os.path.exists(path):  # noqa: PTH110, as Path.exists may raise
            cause = "a backslash in quotes started an escape, such as \\n for a new line; write the path with /"
            raise ScenarioError(f"{str(path)!r}: {cause}") from None
        if isinstance(error, OSError):
            raise ScenarioError(f"{path}: cannot be read ({error.strerror or error}); check the path") from None
        raise ScenarioError(f"{path}: {error}") from None


def read_text(path: Path, known_words: Callable[[str], int] | None = None) -> str:
    """The text, with Unix line ends.

    Keys and numbers are ASCII, so what is not Unicode is read as Windows-1252: a wrong guess spoils only comments and
    titles, or makes a path that is not found. A table's header may hold units in any script, so there the code page is
    the one in which `known_words` counts the most.
    """
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ScenarioError(f"is cut short or not {encoding.upper()} text; save it again as UTF-8") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = data.decode(_code_page(data, known_words) if known_words else _CODE_PAGES[0], errors="replace")
    if "\0" in text:
        raise ScenarioError("is not a text file; save it as plain text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _code_page(data: bytes, known_words: Callable[[str], int]) -> str:
    worded = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_WORDED_BYTES]
    return max(_CODE_PAGES, key=lambda page: known_words(worded.decode(page, errors="replace")))
