"""`pinchwave example` and `explore`, the two ways to come by a first scenario."""

import os
import sys
import threading
import webbrowser
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pinchwave as pw
from pinchwave._files import atomic

from .common import note, stage


def example(
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="Where to write it; standard output if left out.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The same, as an option.")] = None,
    study: Annotated[bool, Option("--study", help="A study for `pinchwave sweep`.")] = False,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented scenario to start from."""
    text = files("pinchwave.cli").joinpath("study.toml" if study else "room.toml").read_text(encoding="utf-8")
    if (file := file or output) is None:
        print(text, end="")
        return
    if file.exists() and not force:
        raise FileExistsError(0, "exists already; choose another name or add --force", str(file))
    with atomic(file) as scratch:
        scratch.write_text(text, encoding="utf-8")
    note(f"saved {file}; next: pinchwave {'sweep' if study else 'place'} {file}")


def explore(
    file: Annotated[
        Path | None, Argument(metavar="[SCENARIO]", help="A scenario file; a small room if left out.")
    ] = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="The port on 127.0.0.1; if left out, 5006 or any free one.")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True,
) -> None:
    """Drag users and obstacles around a room, in your browser."""
    if find_spec("bokeh") is None:
        raise pw.ScenarioError('the page needs Bokeh; install it with: pip install "pinchwave[explore]"')
    from pinchwave.explore.edits import first_room
    from pinchwave.explore.server import serve

    def announce(address: str) -> None:
        stage(None)
        print(f"the page is at {address} (Ctrl-C stops)", flush=True)
        if browser and _has_display():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(pw.load(file) if file else first_room(), file.stem if file else "room", port, announce)


def _has_display() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal, which cannot show the page."""
    return sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
