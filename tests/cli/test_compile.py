"""`pinchwave compile`, and the second process of a first run."""

import collections
import subprocess
import sys
from pathlib import Path

import numba

import pinchwave as pw
from pinchwave._jit import disk
from pinchwave.bounds.link import boxes, rows
from pinchwave.cli import compile
from pinchwave.methods import sliding_window
from pinchwave.search.joint import search

EXAMPLES = Path(__file__).parents[2] / "examples"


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


def test_compile_reaches_the_kernels_of_real_pinches():
    """In a process of its own, where no other test has loaded them."""
    code = """
import pinchwave as pw
from pinchwave.channel import feeds, response
from pinchwave.cli import compile
from pinchwave.numerics import sphere_spline
from pinchwave.search.link import routes

compile._exercise(pw.load(compile._LINK | compile._KINDS["real pinches"]))
for kernel in feeds.responses, response.pass_pinches, sphere_spline.component_towards, routes._slide:
    assert kernel.signatures, kernel
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_compile_fails_without_a_folder(run, monkeypatch):
    monkeypatch.setattr(disk, "cache_root", lambda: None)
    assert "NUMBA_CACHE_DIR" in run("compile", "room.toml", status=2).stderr


def test_the_second_process_compiles_what_the_commands_need(monkeypatch):
    """A command hides its errors, so a step that fails, is skipped or has other types would only slow first runs."""
    types = collections.defaultdict(set)

    def watch(module, name):
        def watched(*arguments):
            types[name].add(numba.typeof(arguments))
            return kernel(*arguments)

        kernel = getattr(module, name)
        monkeypatch.setattr(module, name, watched)

    kernels = {"_sum_of_rows": rows, "_branch": boxes, "_sliding": sliding_window, "search_from": search}
    for name, module in kernels.items():
        watch(module, name)
    compile.compile_last_kernels("compare")
    ahead, types = types, collections.defaultdict(set)
    room, two_users = (pw.load(EXAMPLES / name) for name in ("room.toml", "two-users.toml"))
    pw.bound(room), pw.place(room, "sliding-window"), pw.place(two_users)
    assert ahead == types
    assert set(types) == set(kernels)


def test_the_second_process_ends_when_the_command_is_gone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    subprocess.run([sys.executable, "-m", "pinchwave.cli.compile"], stdin=subprocess.DEVNULL, check=True)
    assert not list(tmp_path.rglob("*.kernel"))
