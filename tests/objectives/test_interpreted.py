"""With the JIT off, every scheme runs as plain Python and gives what its compiled kernels give."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from networks import network

import pinchwave as pw

KINDS = {
    **{access: (2, {"access": access}) for access in ("tdma", "sdma", "wdma", "multicast")},
    **{precoder: (2, {"precoder": precoder}) for precoder in ("zf", "mrt")},
    "noma": (1, {"access": "noma", "objective": "min_rate"}),
    "uplink noma": (2, {"access": "noma", "direction": "uplink"}),
    "own": (1, {"objective": lambda trial: abs(trial.channels).sum(axis=(1, 2, 3))}),
    "random": (1, {"objective": "min_rate", "fading": {"blockage": 0.01}}),
}


def values():
    """For each kind, the value that `place` finds and that which `evaluate` gives at its positions."""
    found = {}
    for kind, (guides, top) in KINDS.items():
        scenario = network(0, guides, (1, 1), top=top, pinches=1, sites=[2, 6])
        with warnings.catch_warnings(action="ignore", category=pw.ScenarioWarning):
            result = pw.place(scenario, effort=0.4)
            found[kind] = [result.value, pw.evaluate(scenario, result.positions).value]
    return found


def test_every_scheme_runs_without_the_compiler():
    code = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['values']()))"
    paths = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    run = subprocess.run([sys.executable, "-W", "error", "-c", code], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    interpreted = json.loads(run.stdout)
    for kind, compiled in values().items():
        assert interpreted[kind] == pytest.approx(compiled, rel=1e-6), kind
