"""a(x) at fixed nodes, and the scores Re(wᴴa) wherever they can be high."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import fma, leaf
from pinchwave._types import Floats, Ints, Singles

from . import python_or_kernel

BLOCK = 32  # nodes that share a cone
_ZERO = 1e-15  # a vector shorter than this has no direction in single precision
_F = np.float32


class Table(NamedTuple):
    """Nodes come in blocks. Up to phase, a block's vectors lie in a narrow cone, so one product can rule all out."""

    x: Floats
    parts: Singles  # (2·rows, columns)
    strength: Singles  # (columns): ‖a‖
    axes: Singles  # (2·rows, blocks): each cone's unit axis
    cones: Singles  # (3, blocks): the greatest ‖a‖, and the cosine and sine of the half-angle
    lines: Singles  # working memory, with more rows to find peaks if there are no cones; `scan` scores into row 0
    runs: Ints  # (blocks, 2): the ranges of nodes that `scan` scored


@leaf
def columns_for(nodes: int) -> int:
    """The width of `parts`: whole blocks and one to spare."""
    return (nodes // BLOCK + 2) * BLOCK


@python_or_kernel
def table_of(x: Floats, parts: Singles, has_cones: bool = True) -> Table:
    """A table of the nodes `x`. Only one with cones can be scanned."""
    blocks = -(-len(x) // BLOCK) if has_cones else 0
    axes, cones = np.empty((len(parts), blocks), np.float32), np.empty((3, blocks), np.float32)
    lines, runs = np.empty((4 if has_cones else 9, parts.shape[1]), np.float32), np.empty((blocks, 2), np.int64)
    table = Table(x, parts, np.zeros(parts.shape[1], np.float32), axes, cones, lines, runs)
    _fit_strengths_and_cones(table)
    return table


@leaf
def _fit_strengths_and_cones(table: Table) -> None:
    strength = table.strength
    for part in range(len(table.parts)):
        line = table.parts[part]
        for g in range(len(strength)):
            strength[g] += line[g] * line[g]
    for g in range(len(strength)):
        strength[g] = np.sqrt(strength[g])
    for block in range(len(table.runs)):
        _fit_cone(table, block)


@leaf
def rounding(parts: int) -> float:
    """A limit on the error of a single-precision product of two unit vectors."""
    return (parts + 8) * 2.0**-23


@leaf
def _fit_cone(table: Table, block: int) -> None:
    """Fit the block's nodes and the first of the next, which ends its last cell."""
    start, stop = block * BLOCK, min((block + 1) * BLOCK + 1, len(table.x))
    middle, real, imag = (start + stop) // 2, table.lines[0], table.lines[1]
    scale = 1 / table.strength[middle] if table.strength[middle] > _ZERO else 0.0
    for n in range(BLOCK + 1):
        real[n] = imag[n] = 0
    for part in range(0, len(table.parts), 2):
        first, second = table.parts[part][start:], table.parts[part + 1][start:]
        c, s = _F(first[middle - start] * scale), _F(second[middle - start] * scale)
        table.axes[part, block], table.axes[part + 1, block] = c, s
        for n in range(BLOCK + 1):
            real[n] += c * first[n] + s * second[n]
            imag[n] += c * second[n] - s * first[n]
    top, cosine2 = 0.0, 1.0
    for n in range(stop - start):
        strength = table.strength[start + n]
        top = max(top, strength)
        if strength > _ZERO:
            cosine2 = min(cosine2, (real[n] * real[n] + imag[n] * imag[n]) / (strength * strength))
    cosine = max(math.sqrt(cosine2) - 3 * rounding(len(table.parts)), 0.0)
    table.cones[0, block], table.cones[1, block], table.cones[2, block] = top, cosine, math.sqrt(1 - cosine * cosine)


@leaf
def correlate(parts: Singles, w: Floats, width: int, lines: Singles) -> None:
    """Write the real part, imaginary part and power of wᴴa for so many columns to the first three `lines`."""
    real, imag, power, rest = lines[0], lines[1], lines[2], len(parts) % 4
    for part in range(-rest, len(parts), 4):  # two rows in each pass, which halves the traffic to memory
        one = max(part, 0)  # an odd row out is paired with itself, at no weight
        c, s = (_F(w[one]), _F(w[one + 1])) if part >= 0 else (_F(0), _F(0))
        d, t = _F(w[part + 2]), _F(w[part + 3])
        p, q, u, v = parts[one], parts[one + 1], parts[part + 2], parts[part + 3]
        for g in range(width):
            x, y = (real[g], imag[g]) if part > 0 else (_F(0), _F(0))
            x = fma(c, p[g], fma(s, q[g], fma(d, u[g], fma(t, v[g], x))))
            y = fma(c, q[g], fma(-s, p[g], fma(d, v[g], fma(-t, u[g], y))))
            real[g], imag[g], power[g] = x, y, fma(x, x, y * y)


@leaf
def scan(table: Table, w: Floats, floor: float) -> int:
    """Score each block in which Re(wᴴa) may pass `floor`, and the node after it. Returns the number of runs."""
    blocks, error = len(table.runs), _F(3 * rounding(len(w)))
    scores, reach = table.lines[0], table.lines[2]
    correlate(table.axes, w, blocks, table.lines)
    top, cosine, sine, one = table.cones[0], table.cones[1], table.cones[2], _F(1)
    for b in range(blocks):
        c = min(np.sqrt(reach[b]) + error, one)
        reach[b] = top[b] * (one if c > cosine[b] else c * cosine[b] + np.sqrt(one - c * c) * sine[b]) + error
    runs = 0
    for b in range(blocks):
        if reach[b] > floor:
            if not runs or table.runs[runs - 1, 1] != b * BLOCK:
                table.runs[runs, 0] = b * BLOCK
                runs += 1
            table.runs[runs - 1, 1] = min((b + 1) * BLOCK, len(table.x))
    for run in range(runs):
        start, stop = table.runs[run, 0], table.runs[run, 1]
        _score(table.parts, w, start, scores[start : stop + -stop % BLOCK + 1])  # whole vectors, and the node after
    return runs


@leaf
def _score(parts: Singles, w: Floats, start: int, out: Singles) -> None:
    for part in range(0, len(parts), 2):
        c, s, first, second = _F(w[part]), _F(w[part + 1]), parts[part][start:], parts[part + 1][start:]
        for n in range(len(out)):
            out[n] = fma(s, second[n], fma(c, first[n], out[n] if part else _F(0)))
