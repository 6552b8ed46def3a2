"""A rig at the other end of standard input and output, which speaks one JSON line each way."""

import json
import re
import sys
from typing import Any

from pinchwave._types import Floats
from pinchwave._version import FORMAT
from pinchwave.scenario import ScenarioError
from pinchwave.tuning.reports import reading

_MEND = 'answer with one line like {"snr_db": 41.7}, or {"snr_db": null} for a lost report'
_BARE_VALUE = re.compile(r'("snr_db"\s*:\s*)([^\s",{}][^",{}]*)')  # quoted before parsing, as +4.17E+01 is not JSON


def send(**fields: Any) -> None:
    """Write one line to the rig."""
    print(json.dumps({"format": FORMAT, **fields}, allow_nan=False), flush=True)


class PipedRig:
    """Called with positions, it sends them to the rig and waits for the SNR in dB."""

    def __init__(self) -> None:
        self._asked = 0

    def __call__(self, positions: Floats) -> float:
        """One report."""
        self._asked += 1
        send(done=False, report=self._asked, positions=positions.tolist())
        while line := sys.stdin.readline():
            if text := line.lstrip("\ufeff").strip():
                return self._snr_in(text)
        raise ScenarioError(f"the input ended before report {self._asked}; connect a rig, or try --simulate")

    def _snr_in(self, text: str) -> float:
        where = f"the answer to report {self._asked}, {text!r:.60},"
        try:
            answer = json.loads(_BARE_VALUE.sub(r'\1"\2"', text)) if text[0] in '{"' else text
            if isinstance(answer, dict) and answer.get("report", self._asked) != self._asked:
                raise ScenarioError(f"{where} is for another report; answer each line once, in order")
            snr_db = answer["snr_db"] if isinstance(answer, dict) else answer
        except (json.JSONDecodeError, KeyError, RecursionError):
            raise ScenarioError(f"{where} cannot be read; {_MEND}") from None
        try:
            return reading(snr_db, "")
        except ScenarioError as error:
            raise ScenarioError(f"{where} cannot be used: {error}") from None
