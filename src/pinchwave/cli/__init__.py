"""The command line. Commands import what they need when they run, so that `--help` answers at once."""

import gc
from typing import Annotated

import typer

from pinchwave._version import __version__

from .common import reported, stage, status, watch
from .compile import compile_kernels, help_when_compiling_begins
from .place import compare, evaluate, place
from .plot import plot
from .reproduce import reproduce
from .start import example, explore
from .sweep import sweep
from .track import track
from .tune import tune

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in place, evaluate, compare, sweep, tune, track, plot, explore, reproduce, example:
    app.command()(reported(command))
app.command("compile")(reported(compile_kernels))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pinchwave {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Decide where to put pinching antennas on a waveguide. Start with: pinchwave example room.toml"""


def main() -> None:
    """Run the command line."""
    gc.set_threshold(200_000)  # imports make many objects and no garbage; this and the freeze save a third of the time
    watch()
    help_when_compiling_begins()
    try:
        with status:
            app(prog_name="pinchwave")
    finally:
        stage(None)
        gc.freeze()
