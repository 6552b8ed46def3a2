"""The places that a pinch tries.

The phase turns by a cycle every few millimetres, and at another rate for each user, so no grid holds every mix of
phases. Each move therefore draws new nodes at random, most of them where the amplitude is high.
"""

import numpy as np

from pinchwave._jit import inline, kernel
from pinchwave._random import centred, integer, uniform
from pinchwave._types import Floats
from pinchwave.channel.feeds import allowed_on
from pinchwave.channel.guide import nearest

from .task import DISTANCE, PLACE, Task, nearest_distance
from .tuning import NEAR_PINCHES, NEAR_USERS, NODES_A_PINCH, PINCH_REACH, USER_REACH


@inline
def snapped(allowed: Floats, x: float) -> float:
    """The allowed point nearest to x."""
    low, high = allowed[0, 0], allowed[-1, 1]
    return min(max(x, low), high) if len(allowed) == 1 else nearest(allowed, x, low, high)


@kernel
def draw_nodes(task: Task, positions: Floats, feed: int) -> Floats:
    """Nodes about the guide's pinches, about the users, and anywhere. Few sites are all taken."""
    guide, allowed, random, foci = (
        task.guides.feeds[feed],
        allowed_on(task.guides, feed),
        task.random,
        task.foci[feed],
    )
    pinches, span, on_sites = guide.end_pinch - guide.first_pinch, allowed[-1, 1] - allowed[0, 0], True
    x, nearest_user = np.empty(max(task.nodes, NODES_A_PINCH * pinches)), nearest_distance(task, feed)
    for i in range(min(len(allowed), len(x))):
        x[i], on_sites = allowed[i, 0], on_sites and allowed[i, 0] == allowed[i, 1]
    if on_sites and len(allowed) <= len(x):
        return x[: len(allowed)]
    for i in range(len(x)):
        if i < NEAR_PINCHES * len(x):
            reach = PINCH_REACH * nearest_user * uniform(random) + 2 * guide.spacing
            wanted = positions[guide.first_pinch + i % pinches] + reach * centred(random)
        elif i < (NEAR_PINCHES + NEAR_USERS) * len(x):
            k = integer(random, len(foci))
            wanted = foci[k, PLACE] + min(USER_REACH * foci[k, DISTANCE], span) * centred(random)
        else:
            wanted = allowed[0, 0] + span * uniform(random)
        x[i] = snapped(allowed, wanted)
    return x
