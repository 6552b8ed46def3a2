"""How kernels are compiled by Numba, and kept on the disk for later runs."""

from .addresses import Addressable, call, call_python, loader, storage, store
from .decorators import fma, inline, kernel, leaf, spliced

__all__ = [
    "Addressable",
    "call",
    "call_python",
    "fma",
    "inline",
    "kernel",
    "leaf",
    "loader",
    "spliced",
    "storage",
    "store",
]
