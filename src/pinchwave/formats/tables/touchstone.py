"""One Touchstone file, of version 1 or 2, as frequencies and S-matrices.

scikit-rf's parser is not used, since it obeys remarks, needs the options in one order, and cannot name a faulty line.
"""

import re
from pathlib import Path

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import read_text
from pinchwave.scenario import ScenarioError

from .delimited import SPREADSHEET_ERROR
from .polar import combined

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FORMS = {"ma": ("mag", "deg"), "db": ("db", "deg"), "ri": ("re", "im")}
_OPTIONS = {"ghz": set(_HERTZ), "s": set("syzgh"), "ma": set(_FORMS)}  # each default, and its choices
_OPTION = r"(?:[kmgt]?hz|[syzgh]|db|ma|ri|r(?:[ \t]*[-+.\d][-+.\dej]*)+)"
_TOUCHSTONE = re.compile(
    rf"^[ \t]*(?:#[ \t]*(?:{_OPTION}(?![^\s!])[ \t]*){{1,6}}(?:!.*)?$|\[(?:number of ports|network data)\])"
    r"|^!.*\n#[ \t]*$",  # an option line that keeps every default
    re.IGNORECASE | re.MULTILINE,
)
_RESISTANCE = re.compile(r"(?<!\S)r(?:\s*[-+(.\d][-+().,\dej]*)*(?:\s*ohms?)?(?!\S)")
_LOST_ROW = re.compile(rf"\s*({SPREADSHEET_ERROR})[\s,;]*(?:$|[-−+.\d#!])")
_KEYWORDS = {  # and the values that each may have
    "version": r"[12](\.\d)?",
    "number of ports": r"[1-9]\d{0,2}",
    "two port data order": "12_21|21_12",
    "number of frequencies": r"\d{1,9}",
    "number of noise frequencies": r"\d+",
    "reference": ".*",
    "matrix format": "full|lower|upper",
    "mixed mode order": ".*",
    "network data": "",
    "noise data": "",
    "end": "",
}
SAME_FREQUENCY = 1e-8  # relative: under 0.02° for a delay of 100 ns at 28 GHz
_NOISE_ROW = 5  # numbers: the frequency, the least noise figure, the best source's reflection, and a resistance
_FORWARD_ROW = 5  # numbers: the frequency, S11 and S21, from an analyser that drives one port only
_REPEATABLE = 0.05  # of the magnitude: readings of one frequency that stray further from their mean differ in earnest

_Rows = list[tuple[int, list[float]]]  # numbers, with the line on which they begin


def is_touchstone(file: Path, text: str) -> bool:
    """Whether a file is one by its suffix, its option line or a keyword."""
    return bool(_TOUCHSTONE.search(text) or re.fullmatch(r"\.[syzgh]\d+p", file.suffix.lower()))


def read_touchstone(file: Path) -> tuple[Floats, Complexes]:
    """The rising frequencies (F,) in Hz, and the S-matrices (F, receiving port, driven port), so that S21 is [:, 1, 0].

    A file with only S11 and S21 gives (F, 2, 1). A value is NaN where the file gives none, or gives readings of one
    frequency that disagree; `at_carrier` refuses those that it would use. Errors name the line, but not the file.
    """
    text = re.sub("!.*", "", _without_lost_rows(read_text(file))).lower().replace("−", "-")
    text = re.sub(r"(?s)\[begin information\].*?\[end information\]", lambda block: "\n" * block[0].count("\n"), text)
    lines = [line.strip() for line in text.split("\n")]
    unit, parameter, form = _options([line for line in lines if line.startswith("#")])
    keywords, rows = _sections(lines)
    ports = _port_count(file, keywords)
    single_ended = " ".join(f"s{port + 1}" for port in range(ports))
    if parameter != "s" or keywords.get("mixed mode order", single_ended) != single_ended:
        raise ScenarioError("holds other than single-ended S-parameters; export those")
    table = _table(rows, ports, keywords)
    s = _matrices(_complex(table[:, 1::2], table[:, 2::2], form), ports, keywords)
    return _rising(table[:, 0] * _HERTZ[unit], s)


def _without_lost_rows(text: str) -> str:
    """The text, unless a row begins with a spreadsheet's error, such as #DIV/0!, which would pass for a remark."""
    for number, line in enumerate(text.split("\n"), 1):
        if (lost := _LOST_ROW.match(line)) and lost[1].strip("#!").lower() not in set().union(*_OPTIONS.values()):
            raise ScenarioError(f"line {number} begins with {lost[1]}, a spreadsheet's error; mend or remove the row")
    return text


def _options(lines: list[str]) -> tuple[str, ...]:
    """The frequency's unit, the kind of parameter and the numbers' form. Other lines that open with # are remarks."""
    worded = [line for line in lines if line != "#"] or lines  # a bare # keeps every default
    found = set()
    for line in worded:
        given = _RESISTANCE.sub("", line[1:]).split()
        chosen = {default: choices.intersection(given) for default, choices in _OPTIONS.items()}
        if sum(map(bool, chosen.values())) == len(set(given)):
            found.add(tuple(min(choice, default=default) for default, choice in chosen.items()))
    if len(found) > 1:
        raise ScenarioError("has option lines that disagree; keep the one that is true of the data")
    if not found:
        cause = f"its option line, {worded[0]!r:.60}, is not understood" if lines else "has no option line"
        raise ScenarioError(f"{cause}; give the units and the form above the data, as in # GHz S RI R 50")
    return found.pop()


def _sections(lines: list[str]) -> tuple[dict[str, str], _Rows]:
    """The keywords of version 2 with their values, and the lines of network data."""
    keywords: dict[str, str] = {}
    rows = []
    for number, line in enumerate(lines, 1):
        if match := re.fullmatch(r"\[(.*?)\](.*)", line):
            key, value = " ".join(re.split(r"[-_\s]+", match[1].strip())), " ".join(match[2].split())
            if key in keywords or key not in _KEYWORDS or not re.fullmatch(_KEYWORDS[key], value):
                raise ScenarioError(f"line {number}, {line!r:.60}, is repeated or not understood; mend or remove it")
            keywords[key] = value
        elif line[:1] in ("", "#") or keywords.keys() & {"noise data", "end"}:
            continue
        elif "reference" in keywords and len(keywords["reference"].split()) < int(keywords.get("number of ports", 0)):
            keywords["reference"] += f" {line}"
        else:
            rows.append((number, _numbers(line, number)))
    return keywords, [row for row in rows if row[1]]


def _numbers(line: str, number: int) -> list[float]:
    """A comma is a decimal mark if the line can be read so, and else it separates the numbers."""
    plain = line.replace("d", "e").replace(";", " ")  # Fortran writes 1d-3
    if "." in plain and re.match(r"[1-9]\d{0,2},\d{3}\s", plain):
        raise ScenarioError(f"the comma in line {number}'s frequency may mark thousands or decimals; write it without")
    for cells in plain.replace(",", ".").split(), plain.strip(",").split(","):
        try:
            return [float(cell) for cell in cells]
        except ValueError:
            continue
    raise ScenarioError(f"line {number}, {line!r:.60}, is not Touchstone data; mend it, or put ! before a remark")


def _port_count(file: Path, keywords: dict[str, str]) -> int:
    if "number of ports" in keywords:
        return int(keywords["number of ports"])
    if suffix := re.fullmatch(r"\.[syzgh]([1-9]\d{0,2})p", file.suffix.lower()):
        return int(suffix[1])
    raise ScenarioError("does not say how many ports it has; end its name in .s2p for two, and so on")


def _table(rows: _Rows, ports: int, keywords: dict[str, str]) -> Floats:
    """A row for each frequency, however many lines it takes: the frequency, and then pairs of numbers."""
    width = 1 + (2 * ports**2 if keywords.get("matrix format", "full") == "full" else ports * (ports + 1))
    stated = keywords.get("number of frequencies")
    points = _points(rows, width, bool(stated))
    if not keywords and ports <= 2:
        width = _FORWARD_ROW if _is_forward_only(points, ports) else width
        points = _without_noise(points) if ports == 2 else points
    for line, numbers in points:
        if not 0 <= numbers[0] < np.inf:
            raise ScenarioError(f"line {line} begins with {numbers[0]:g}, which is no frequency; mend or remove it")
        if len(numbers) != width:
            raise ScenarioError(
                f"line {line} begins {len(numbers)} numbers, but a {ports}-port has a frequency and {width - 1} more; "
                "export it again if it is cut short, or mend the number of ports in its suffix"
            )
    if stated and int(stated) != len(points):
        raise ScenarioError(f"has {len(points)} frequencies, but states {stated}; export it again")
    return np.array([numbers for _, numbers in points])


def _points(rows: _Rows, width: int, stated: bool) -> _Rows:
    """The lines of each frequency, joined."""
    points: _Rows = []
    for line, numbers in rows:
        # Without a stated count to check against, only whole pairs may go on, or three short rows would pass as one.
        if points and len(points[-1][1]) < width and (stated or len(numbers) % 2 == 0):
            points[-1][1].extend(numbers)
        else:
            points.append((line, numbers))
    if not points:
        raise ScenarioError("has no data; export it again")
    return points


def _is_forward_only(points: _Rows, ports: int) -> bool:
    """Whether every row has S11 and S21 alone. A two-port's lone row is rather cut short."""
    return all(len(numbers) == _FORWARD_ROW for _, numbers in points) and len(points) >= ports


def _without_noise(points: _Rows) -> _Rows:
    """In version 1, noise parameters are the short rows at the end, whose frequencies begin anew."""
    end = max((n + 1 for n, (_, numbers) in enumerate(points) if len(numbers) != _NOISE_ROW), default=len(points))
    return points[:end] if end < len(points) and points[end][1][0] <= points[end - 1][1][0] else points


def _complex(first: Floats, second: Floats, form: str) -> Complexes:
    if form == "ma" and (first < 0).any():
        raise ScenarioError("has a negative magnitude; if the numbers are DB or RI, say so in the option line")
    first_role, second_role = _FORMS[form]
    values = combined(first, first_role, second, second_role)
    return np.where(np.isfinite(values), values, np.nan)


def _matrices(values: Complexes, ports: int, keywords: dict[str, str]) -> Complexes:
    """Matrices go row by row, but a two-port's goes column by column unless the file says otherwise."""
    if (half := keywords.get("matrix format", "full")) != "full":
        i, j = np.tril_indices(ports) if half == "lower" else np.triu_indices(ports)
        s = np.empty((len(values), ports, ports), complex)
        s[:, i, j] = s[:, j, i] = values
        return s
    if values.shape[1] in (2, 4) and keywords.get("two port data order") != "12_21":
        return values.reshape(len(values), -1, 2).transpose(0, 2, 1)
    return values.reshape(-1, ports, ports)


def _rising(frequencies: Floats, s: Complexes) -> tuple[Floats, Complexes]:
    """Sort the sweep, and average the readings of a frequency that is repeated, as where two segments meet."""
    distinct, which, counts = np.unique(frequencies, return_inverse=True, return_counts=True)
    mean = np.zeros((len(distinct), *s.shape[1:]), complex)
    np.add.at(mean, which, s / counts[which, None, None])
    row, i, j = np.nonzero(np.abs(s - mean[which]) > _REPEATABLE * np.abs(mean[which]))
    mean[which[row], i, j] = np.nan
    return distinct, mean
