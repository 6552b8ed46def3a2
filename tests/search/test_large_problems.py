"""Problems near the limits work in bounded memory, show progress, and obey Ctrl-C."""

import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel.link import Link
from pinchwave.pipeline.chunks import in_chunks
from pinchwave.search.link import node_search


def test_thinned_sites_lose_next_to_nothing(monkeypatch):
    scenario = oracle.room(sites={"step": 1e-4})
    everywhere = pw.place(scenario)
    monkeypatch.setattr(node_search, "MAX_TABLE_ENTRIES", 1e6)
    thinned = node_search.by_nodes(Link.of(pw.load(scenario)))
    assert oracle.feasible(scenario, thinned)
    assert oracle.snr_db(scenario, thinned) > everywhere.snr_db - 0.01


def test_many_obstacles_under_location_error_take_little_memory():
    corners = np.random.default_rng(0).uniform([9, -0.2, 1], [11, 0, 3], (256, 3))
    boxes = [{"min": c.tolist(), "max": (c + 0.2).tolist(), "loss_db": 0.1} for c in corners]
    scenario, x = oracle.room(top={"obstacle": boxes}, user={"location_error": 1e-7}, pinches=2), [9.5, 10.5]
    tracemalloc.start()
    result = pw.evaluate(scenario, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.snr_db == pytest.approx(oracle.snr_db(scenario, x), abs=1e-3)
    assert peak < 150e6  # all draws' shadows at once are 400 MB


@pytest.mark.parametrize("threads", [1, 3])
def test_chunks_cover_the_rows_in_order(threads):
    chunks = in_chunks(lambda rows: np.arange(10_001)[rows], 10_001, threads)
    assert np.concatenate(chunks).tolist() == list(range(10_001))


def test_a_command_inside_a_long_kernel_shows_progress_and_obeys_ctrl_c():
    code = (
        "import hashlib, pinchwave.cli as cli\n"
        "cli.app = lambda **_: hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)\n"  # minutes outside Python
        "cli.main()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as command:
        try:
            assert "s so far" in command.stderr.readline()
            command.send_signal(signal.SIGINT)
            assert command.wait(30) == 130
        finally:
            command.kill()
