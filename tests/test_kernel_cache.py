"""No fault of the kernel cache, no edit and no release of Numba stops a run or changes its result."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pinchwave
from pinchwave._jit.decorators import _uses_private_parts

with_our_cache = pytest.mark.skipif(not _uses_private_parts(), reason="Numba's own cache serves here")
CALL = "from pinchwave.channel.trig import delay; print(delay(0., -1.))"


def run(folder, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "XDG_CACHE_HOME": str(folder)}
    done = subprocess.run([sys.executable, "-c", f"{before}\n{CALL}"], env=environment, capture_output=True, text=True)
    assert done.stdout == "0.25\n", done.stderr
    return done.stderr


@with_our_cache
def test_a_damaged_kernel_is_compiled_again_once(tmp_path):
    assert "compiling" in run(tmp_path)
    (path,) = tmp_path.rglob("delay.entry-*.kernel")
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[len(whole) // 3] ^= 1
    for damaged in b"", whole[: len(whole) // 2], flipped:
        path.write_bytes(damaged)
        assert "compiling" in run(tmp_path)
    assert not run(tmp_path)


@with_our_cache
def test_a_full_disk_is_said_once(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(tmp_path, limit).count("cannot keep compiled kernels") == 1
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"]


def test_nowhere_to_cache():
    assert "NUMBA_CACHE_DIR" in run("/dev/null/x", "import tempfile; tempfile.tempdir = '/dev/null/x'")


@pytest.mark.parametrize("elsewhere", ["numba.__version__ = '0.999.0'", "platform.machine = lambda: 'riscv64'"])
def test_only_public_parts_serve_where_the_private_ones_were_not_tested(tmp_path, elsewhere):
    before = f"import numba, platform, sys; {elsewhere}; sys.modules['pinchwave._jit.numba_private'] = None"
    assert "compiling" in run(tmp_path, before)
    assert list(tmp_path.rglob("*.nbi"))
    assert not run(tmp_path, before)


def test_the_public_parts_give_the_same_results(tmp_path):
    """The channel's kernels, and a call by address through which an exception passes."""
    (tmp_path / "both.py").write_text("""if True:
        import pinchwave as pw
        from pinchwave._jit import Addressable, call, kernel

        @Addressable
        def root(x):
            if x < 0:
                raise ValueError("negative")
            return x**0.5

        by_address, address = kernel(lambda address, x: call(address, (x,))), root.address(lambda: (1.0,))
        guide, user = {"length": 9, "height": 3, "n_eff": 1.4, "pinches": 2}, {"center": [2, 1, 0]}
        room = pw.Scenario(frequency=28e9, power_dbm=20, noise_dbm=-90, waveguide=guide, user=user)
        print(pw.evaluate(room, [2, 4]).rate, by_address(address, 2.0))
        try:
            by_address(address, -1.0)
        except ValueError:
            print(1)
    """)
    command, environments = [sys.executable, tmp_path / "both.py"], [{"PINCHWAVE_NUMBA": one} for one in ("public", "")]
    public, usual = (subprocess.check_output(command, env=os.environ | one).split() for one in environments)
    assert list(map(float, public)) == pytest.approx([float(usual[0]), 2**0.5, 1], rel=1e-12)
    assert usual[1:] == public[1:]


@pytest.mark.parametrize("parts", ["public", ""])
def test_no_edit_leaves_a_stale_kernel(tmp_path, monkeypatch, parts):
    monkeypatch.setenv("PINCHWAVE_NUMBA", parts)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    package = shutil.copytree(
        Path(pinchwave.__file__).parent, tmp_path / "pinchwave", ignore=lambda *_: ["__pycache__"]
    )
    (package / "top.py").write_text(
        "import pinchwave.low\nfrom . import low as alias\nfrom ._jit import kernel\nfrom .low import TABLE\n"
        "@kernel\ndef top(pair):\n    return alias.callee() + pinchwave.low.NUMBER + TABLE[0] + pair.a\n"
    )
    low = (
        "import collections, numpy\nfrom ._jit import kernel\nNUMBER, TABLE = 10, numpy.array([100])\n"
        "Pair = collections.namedtuple('Pair', 'a b')\n@kernel\ndef callee():\n    return 1 + 0\n"
    )
    edits = {("", ""): 1111, ("1 + 0", "2 + 0"): 1112, ("10,", "20,"): 1121, ("[100]", "[200]"): 1211}
    for edit, value in (edits | {("a b", "b a"): 2111}).items():
        (package / "low.py").write_text(low.replace(*edit))
        run(tmp_path, f"from pinchwave import low, top; assert top.top(low.Pair(1000, 2000)) == {value}")


@with_our_cache
def test_a_suspended_process_is_waited_for_once(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    run(tmp_path)
    locks = [path.open("ab") for path in tmp_path.rglob("*.lock")]
    for lock in locks:
        fcntl.flock(lock, fcntl.LOCK_EX)
    said = run(tmp_path, "import pinchwave._jit.disk as disk; disk._LONGEST_STILLNESS = 0.1")
    assert said.count("seems suspended") == 1


@with_our_cache
def test_a_kernel_loads_without_the_files_of_the_large_kernels_that_it_calls(tmp_path):
    call = "import numpy as np; from pinchwave.numerics.small_matrices import modes_of\n"
    call += "assert modes_of(np.eye(2) * 2j)[0][1] == 4"
    run(tmp_path, call)
    for path in tmp_path.rglob("*.kernel"):
        if ".entry-" not in path.name:
            path.unlink()
    assert not run(tmp_path, call)


def test_a_kernel_that_is_called_by_address_has_one_when_it_is_loaded(tmp_path):
    call = "from pinchwave.objectives import interface; from pinchwave.objectives.schemes import multicast\n"
    call += "assert multicast._begin.address(lambda: interface.example(0))"
    run(tmp_path, call)
    assert not run(tmp_path, call)
