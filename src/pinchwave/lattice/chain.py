"""The best chain of nodes, where each pinch has nodes and scores of its own."""

import math

from pinchwave._jit import leaf
from pinchwave._types import Floats, Ints


@leaf
def best_chain(nodes: Floats, gaps: Floats, score: Floats, back: Ints, picks: Ints) -> float:
    """Write to `picks` a node for each pinch, at least its gap past the one before, for the best sum of `score`.

    `nodes` (pinches, width) ascend in each row. `score` is flat and gets overwritten, and `back` is working memory of
    the shape of `nodes`. Returns the sum, which is −∞ if the pinches do not fit.
    """
    count, width = nodes.shape
    for n in range(1, count):
        best, where, j = -math.inf, 0, 0
        for k in range(width):
            while j < width and nodes[n, k] - nodes[n - 1, j] >= gaps[n]:
                if score[(n - 1) * width + j] > best:
                    best, where = score[(n - 1) * width + j], j
                j += 1
            score[n * width + k] += best
            back[n, k] = where
    last, picks[-1] = (count - 1) * width, 0
    for k in range(width):
        if score[last + k] > score[last + picks[-1]]:
            picks[-1] = k
    for n in range(count - 1, 0, -1):
        picks[n - 1] = back[n, picks[n]]
    return float(score[last + picks[-1]])
