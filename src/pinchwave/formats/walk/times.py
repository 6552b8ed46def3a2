"""Times as trackers write them. They stay decimal until the first is taken off, since a float blurs a Unix time."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise

from pinchwave.scenario import ScenarioError

_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[T _]+)??(?:(?P<h>\d\d?):)?(?P<m>[0-5]?\d):(?P<s>[0-5]\d)(?P<part>[.,]\d+)?"
    r" *(?P<half>[AP]M)? *(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_DAY = 86400
_UNIX = (1e9, 4e9)  # seconds from 1970 to the years 2001 and 2096


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day, with or without a date."""
    return bool(_CLOCK.fullmatch(cell))


def clock_seconds(cells: list[str], lines: list[int]) -> list[Decimal]:
    """The seconds of clock times from any origin. Without dates, they may pass midnight.

    >>> first, second = clock_seconds(["23:59:59.9", "00:00:00.1"], [1, 2])
    >>> float(second - first)
    0.2
    """
    clocks = []
    for cell, line in zip(cells, lines, strict=True):
        if not (clock := _CLOCK.fullmatch(cell)) or not (clock["h"] or clock["part"]):  # 09:30 may be hours or minutes
            raise ScenarioError(f"line {line}: {cell!r:.60} is not a time with seconds; write it like 09:30:00.25")
        clocks.append(clock)
    seconds = [_since_midnight(clock) for clock in clocks]
    if len({(clock["date"], clock["zone"]) for clock in clocks}) > 1:
        return [_midnight(clock, line) + time for clock, line, time in zip(clocks, lines, seconds, strict=True)]
    days = [0]
    for before, after in pairwise(seconds):
        days.append(days[-1] + (not clocks[0]["date"] and before - after > _DAY / 2))
    return [time + _DAY * day for time, day in zip(seconds, days, strict=True)]


def _since_midnight(clock: re.Match[str]) -> Decimal:
    hours = int(clock["h"] or 0)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    return 3600 * hours + 60 * int(clock["m"]) + Decimal(clock["s"] + (clock["part"] or "").replace(",", "."))


def _midnight(clock: re.Match[str], line: int) -> int:
    zone = (clock["zone"] or "").upper().replace("UTC", "Z")
    with suppress(ValueError):
        start = datetime.fromisoformat(f"{clock['date']}T00:00{zone}")
        return round(start.replace(tzinfo=start.tzinfo or UTC).timestamp())
    raise ScenarioError(f"line {line}: the date changes, so write it like 2025-03-04, not as in {clock[0]!r:.60}")


def unix_unit(time: Decimal) -> float | None:
    """The unit, from ms to ns, in which a time with no stated one is a Unix time of this century."""
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if _UNIX[0] < float(time) * unit < _UNIX[1]), None)
