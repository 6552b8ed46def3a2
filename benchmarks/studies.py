"""What a sweep costs beyond its placements."""

import subprocess
import sys
from functools import partial

import numpy as np
from common import duration, room, seconds, table

import pinchwave as pw


def study(method, drops):
    return room().replace(study={"methods": [method], "drops": drops, "region": {"min": [3, -3, 0], "max": [17, 3, 0]}})


def studies():
    rows = []
    for method, drops in ("optimal", 10_000), ("sliding-window", 10_000), ("sliding-window", 200_000):
        results = pw.sweep(study(method, drops))
        centres = np.column_stack([results.user_x, results.user_y, results.user_z])
        antennas = centres[:, None] + np.array([[-0.3, 0, 0], [0.3, 0, 0]])
        for threads in 1, 2:
            swept, placed = seconds(
                partial(pw.sweep, study(method, drops), threads=threads),
                partial(pw.place_many, room(), antennas, method, threads=threads),
                rounds=9,
            )
            rows.append([method, f"{drops:,}", threads, duration(swept), f"{swept / placed:.2f}×"])
    table("A sweep", ["method", "drops", "threads", "time", "against place_many"], rows)


def memory():
    large = "pw.place(room(1024, user={'center': [10, 0, 0], 'count': 64, 'span': 0.6}))"
    jobs = {
        f"a sweep of {n:,} drops": f"r = pw.sweep(study('sliding-window', {n})).nbytes"
        for n in (10**5, 10**6, 4 * 10**6)
    }
    rows = []
    for name, job in (jobs | {"optimal, N = 1,024, M = 64": f"r = 0; {large}"}).items():
        code = f"from studies import *; {job}; print(r, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        output = subprocess.run([sys.executable, "-c", code], cwd=sys.path[0], capture_output=True, check=True).stdout
        result, peak = map(int, output.split())
        rows.append([name, f"{peak * 1024 / 1e6:.0f}", f"{result / 1e6:.0f}"])
    table("Memory of a new process, on Linux", ["job", "peak (MB)", "of which the result (MB)"], rows)
