"""Published experiments that are study files in this folder, and our means beside the numbers of their authors."""

import math
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from pinchwave.scenario import ScenarioError

if TYPE_CHECKING:
    from xarray import Dataset

DEFAULT = "2509.02166"  # is no study, and has the module zhou2025
_NUMBER = re.compile(r"(?:arxiv:\s*)?(\d{4}\.\d{4,5})(?:v\d+)?", re.IGNORECASE)


class Series(NamedTuple):
    """One curve of a figure."""

    name: str
    at: Mapping[str, str | int]  # its method, and its value of each swept key that is not along x
    authors: Mapping[float | str, float] = {}  # their mean, at the values of x where we have it


class Panel(NamedTuple):
    """The mean of one variable of one study's result."""

    title: str
    study: str  # the file's name
    series: tuple[Series, ...]
    x: str = "power_dbm"
    variable: str = "rate"


class Experiment(NamedTuple):
    """A paper's figure, and where the numbers to compare with come from."""

    subject: str
    credit: str
    panels: tuple[Panel, ...]


def _credit(authors: str, number: str) -> str:
    return (
        f"The authors' numbers come from the scripts of {authors}arXiv:{number}, run under Octave with fewer drops. "
        "Their rates are good to about ±0.03 bit/s/Hz."
    )


def _segmented(length: int, one_guide: float, *segmented: float) -> Panel:
    feedings: tuple[float | str, ...] = ("select", "aggregate", "multiplex")
    rates = dict(zip(feedings, segmented, strict=True))
    series = (
        Series("one guide", {"method": "optimal", "segments": 1}, dict.fromkeys(feedings, one_guide)),
        Series("1 m segments", {"method": "optimal", "segments": length}, rates),
    )
    return Panel(f"{length} × 20 m", f"2509.10666-{length}m.toml", series, x="feeding")


_PINCHES = (
    Series("central antenna", {"method": "central-array", "pinches": 1}, {20: 11.60}),
    Series("one pinch", {"method": "optimal", "pinches": 1}, {20: 12.16}),
    Series("three pinches", {"method": "optimal", "pinches": 3}, {20: 13.73}),
)
_BLOCKED_RATES = (
    Series("central antenna", {"method": "central-array"}, {10: 2.57, 20: 3.78}),
    Series("one pinch", {"method": "uniform"}, {10: 5.58, 20: 7.77}),
)
_BLOCKED_OUTAGES = (
    Series("central antenna", {"method": "central-array"}),
    Series("one pinch", {"method": "uniform"}, {10: 0.333}),  # blockage alone decides it from 10 dBm up
)
_UPLINK = (Series("central array", {"method": "central-array"}), Series("four pinches", {"method": "optimal"}))

EXPERIMENTS = {
    "2412.02376": Experiment(
        "pinches against a central antenna",
        _credit("Ding, Schober and Poor, ", "2412.02376"),
        (Panel("10 × 10 m", "2412.02376.toml", _PINCHES),),
    ),
    "2503.08554": Experiment(
        "random blockage",
        _credit("Ding and Poor, ", "2503.08554"),
        (
            Panel("40 × 10 m", "2503.08554.toml", _BLOCKED_RATES),
            Panel("40 × 10 m, below 5 bit/s/Hz", "2503.08554.toml", _BLOCKED_OUTAGES, variable="outage"),
        ),
    ),
    "2509.10666": Experiment(
        "segmented guides",
        _credit("", "2509.10666"),
        (_segmented(11, 7.69, 7.82, 10.77, 10.82), _segmented(31, 7.42, 7.81, 11.19, 11.46)),
    ),
    "2607.04159": Experiment(
        "uplink NOMA on four guides",
        "The set-up is that of arXiv:2607.04159. We have no numbers of its authors; the rate formula agrees with "
        "their script.",
        (Panel("30 × 10 m, sum of four users", "2607.04159.toml", _UPLINK),),
    ),
}


def arxiv_number(text: str) -> str:
    """The bare number of a paper that can be reproduced.

    >>> arxiv_number("arXiv:2412.02376v2")
    '2412.02376'
    """
    subjects = {DEFAULT: "a user with several antennas (the default)"}
    subjects |= {number: experiment.subject for number, experiment in EXPERIMENTS.items()}
    if (match := _NUMBER.fullmatch(text.strip())) and match[1] in subjects:
        return match[1]
    choices = "".join(f"\n  {number}  {subject}" for number, subject in subjects.items())
    raise ScenarioError(f"there is no experiment for {text!r}; give one of these arXiv numbers:{choices}")


def study_texts(experiment: Experiment) -> dict[str, str]:
    """The experiment's study files, by name."""
    folder = files("pinchwave.papers")
    return {panel.study: folder.joinpath(panel.study).read_text(encoding="utf-8") for panel in experiment.panels}


class Mean(NamedTuple):
    """One point of one curve."""

    series: str
    x: float | str
    ours: float
    standard_error: float
    authors: float | None


def means_of(panel: Panel, results: "Dataset") -> list[Mean]:
    """Every point of a panel, curve by curve. `results` is what the panel's study gave."""
    means = []
    for series in panel.series:
        for x in results[panel.x].values.tolist():
            drops = results[panel.variable].sel({**series.at, panel.x: x}).squeeze().values
            error = drops.std(ddof=1) / math.sqrt(len(drops))
            means.append(Mean(series.name, x, float(drops.mean()), float(error), series.authors.get(x)))
    return means
