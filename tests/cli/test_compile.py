"""`pinchwave compile`."""

import subprocess
import sys

from pinchwave._jit import disk
from pinchwave.cli import compile


def test_after_compile_a_command_compiles_nothing(run, monkeypatch):
    """All kinds are loaded, but only the first and the last are run, since other tests run the rest."""
    exercise, seen = compile._exercise, []
    monkeypatch.setattr(compile, "_exercise", seen.append)
    assert "the kernels are in" in run("compile").stderr
    exercise(seen[0])
    exercise(seen[-1])
    for command in "place", "compare":
        done = subprocess.run([sys.executable, "-m", "pinchwave", command, "room.toml"], capture_output=True, text=True)
        assert done.returncode == 0
        assert "compiling" not in done.stderr


def test_compile_fails_without_a_folder(run, monkeypatch):
    monkeypatch.setattr(disk, "cache_root", lambda: None)
    assert "NUMBA_CACHE_DIR" in run("compile", "room.toml", status=2).stderr
