"""Print the tables of docs/benchmarks.md. Name sections to run only those."""

import sys

from gaps import gaps
from network import misses, network
from objectives import channels, objectives
from single_link import methods, scaling
from speed import first_run, speed, spread
from studies import memory, studies
from tracking import tracking
from tuning import tuning

SECTIONS = {
    section.__name__: section
    for section in (
        speed,
        spread,
        first_run,
        gaps,
        methods,
        scaling,
        studies,
        memory,
        network,
        misses,
        objectives,
        channels,
        tuning,
        tracking,
    )
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(f"choose from {', '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
