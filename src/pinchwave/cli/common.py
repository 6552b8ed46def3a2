"""What the commands share: their arguments, and how their errors, their progress and Ctrl-C meet the terminal.

Python acts on Ctrl-C only between kernels. Kernels release the GIL, so a second thread can watch the signal while one
runs.
"""

import functools
import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Argument, Exit, Option

import pinchwave as pw
from pinchwave._files import check_writable
from pinchwave.formats.progress import StatusLine

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file, TOML or JSON.")]
Candidates = Annotated[
    int | None, Option(help="For sliding-window and greedy: the candidates for each antenna; 10 if left out.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

INTERRUPTED = 130  # the shell's exit status for Ctrl-C
_GRACE = 0.7  # seconds that the command gets after Ctrl-C to save its work and end by itself
_TICK = 0.1  # seconds between two looks at whether the work is saved

status = StatusLine()
_deferred = threading.Event()  # set while the command holds work that Ctrl-C must not cost


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(message, file=sys.stderr)


def note_error(error: BaseException, file: Path | None = None) -> None:
    """Tell the user of a fault, with the file that it concerns. That of a scenario's key is `file`."""
    if isinstance(error, OSError) and error.filename:
        note(f"error: {error.filename}: {error.strerror}")
    elif isinstance(error, MemoryError):
        note("error: there is not enough memory to write that kind of file")
    else:
        note(f"error: {file}: {error}" if file and getattr(error, "key", None) else f"error: {error}")


def print_json(fields: dict[str, Any]) -> None:
    """Print a command's result for a program."""
    from pinchwave.formats.positions import result_json

    print(result_json(fields), flush=True)


def stage(doing: str | None) -> None:
    """Name what the command does from now on, for the status line. None is for waiting on the user."""
    status.stage = doing


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def reported(command: Callable[..., None]) -> Callable[..., None]:
    """The command with plain warnings, and with bad input turned into a message about its `file` and exit status 2."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        stage("reading")
        try:
            with _plain_messages():
                command(**arguments)
        except BrokenPipeError:
            raise
        except (pw.ScenarioError, OSError) as error:
            note_error(error, arguments.get("file"))
            raise Exit(2) from None

    return run


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Print each warning once, and how each table is read. What the terminal cannot show is replaced."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    logger, handler = logging.getLogger("pinchwave.tables"), logging.StreamHandler(sys.stderr)
    note_once = functools.cache(note)
    with warnings.catch_warnings(), ExitStack() as undo:
        warnings.showwarning = lambda message, *_, **__: note_once(f"warning: {message}")
        undo.callback(logger.setLevel, logger.level)
        undo.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        yield


def check_output(output: Path, *inputs: Path, json_of: str = "") -> None:
    """Refuse, before the work, an output that cannot be written, is an input, or is not the JSON of what is named."""
    if json_of and output.suffix.lower() != ".json":
        raise pw.ScenarioError(f"{output}: {json_of} is saved as JSON; end the name in .json")
    check_writable(output)
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise FileExistsError(0, "is also the input; choose another name", str(output))


def saved_nearby(save: Callable[[Path], None], output: Path) -> Path | None:
    """Save what `output` could not take under a new name, in the first folder that takes it. None if none does."""
    for folder in lambda: output.parent, Path.cwd, tempfile.gettempdir:
        with suppress(pw.ScenarioError, OSError, MemoryError):
            save(spare := Path(folder(), f"{output.stem[:40]}-{uuid.uuid4().hex[:8]}{output.suffix}"))
            return spare
    return None


class _Output:
    """A stream that erases the status line before anything is written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with status.lock:
            if text and isinstance(text, str):  # Click probes a stream with bytes
                status.make_way(text)
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def deferring() -> Iterator[threading.Event]:
    """Let the block end in its own time. Ctrl-C only sets the event that is yielded, and a second one quits."""
    asked, usual = threading.Event(), signal.getsignal(signal.SIGINT)
    if usual is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield asked
        return
    signal.signal(signal.SIGINT, lambda *_: asked.set())
    _deferred.set()
    try:
        yield asked
    finally:
        _deferred.clear()
        signal.signal(signal.SIGINT, usual)


def watch() -> None:
    """Make Ctrl-C act at once, and any output erase the status line. Call it once, from the main thread."""
    signals, writer = socket.socketpair()
    writer.setblocking(False)
    signals.settimeout(_TICK)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    sys.stdout, sys.stderr = _Output(sys.stdout), _Output(sys.stderr)
    threading.Thread(target=_watch, args=(signals, writer), daemon=True).start()


def _hears_ctrl_c(signals: socket.socket) -> bool:
    try:
        return signal.SIGINT in signals.recv(64)
    except TimeoutError:
        return False


def _watch(signals: socket.socket, _kept_open: socket.socket) -> None:
    while not _hears_ctrl_c(signals):
        pass
    status.close()
    if _deferred.is_set():
        os.write(2, b"\nsaving the work so far; Ctrl-C again quits without it\n")
    while _deferred.is_set() and not _hears_ctrl_c(signals):
        pass
    time.sleep(_GRACE)
    if status.stage is not None:
        os.write(2, b"\ninterrupted\n")
    os._exit(INTERRUPTED)
