"""`pinchwave compile`, and the second process of a first run."""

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
    code = "import pinchwave.cli as c\nfor n in 'place', 'compare': c.app([n, 'room.toml'], standalone_mode=False)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.count("optimal") == 2
    assert "compiling" not in done.stderr


def test_compile_fails_without_a_folder(run, monkeypatch):
    monkeypatch.setattr(disk, "cache_root", lambda: None)
    assert "NUMBA_CACHE_DIR" in run("compile", "room.toml", status=2).stderr


def test_the_steps_of_the_second_process_still_fit_the_search():
    """A command hides its errors, so a changed signature would only make first runs slower."""
    compile.compile_last_kernels()


def test_the_second_process_ends_when_the_command_is_gone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    subprocess.run([sys.executable, "-m", "pinchwave.cli.compile"], stdin=subprocess.DEVNULL, check=True)
    assert not list(tmp_path.rglob("*.kernel"))
