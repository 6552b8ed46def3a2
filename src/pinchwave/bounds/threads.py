"""Two halves of a job on the cells, in a thread each. They share no state, so the value is the same on any machine."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from pinchwave.lattice.selection import new_pool

from .cells import Cells


def in_two_threads(cells: Cells, job: Callable[[Cells, int], float]) -> tuple[float, float]:
    """`job(cells, half)` for the halves 0 and 1, each with its own working memory. The work of both is counted."""
    table = cells.table
    spare = table._replace(lines=table.lines.copy(), runs=table.runs.copy())
    own_cells = cells._replace(table=spare, pool=new_pool(len(table.x)), work=np.zeros(1))
    first: Future[float] = Future()

    def do_first_half() -> None:
        try:
            first.set_result(job(own_cells, 0))
        except BaseException as error:
            first.set_exception(error)

    threading.Thread(target=do_first_half, daemon=True).start()  # Python would wait for a pool's after Ctrl-C
    second = job(cells, 1)
    results = first.result(), second
    cells.work[0] += own_cells.work[0]
    return results
