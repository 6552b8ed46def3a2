"""The second process of a first run."""

import subprocess
import sys

from pinchwave.cli import precompile


def test_its_steps_still_fit_the_search():
    """A command hides its errors, so a changed signature would only make first runs slower."""
    precompile.compile_last_kernels()


def test_it_ends_when_the_command_is_gone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    subprocess.run([sys.executable, "-m", "pinchwave.cli.precompile"], stdin=subprocess.DEVNULL, check=True)
    assert not list(tmp_path.rglob("*.kernel"))
