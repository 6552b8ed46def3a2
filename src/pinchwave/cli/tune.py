"""`pinchwave tune`."""

import itertools
import json
import math
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import pinchwave as pw
from pinchwave._version import FORMAT

from .common import ScenarioFile, check_output, note, stage

if TYPE_CHECKING:
    from pinchwave.tuning.tuner import Tuned

_NOISE_DB = 0.1
_MEND = 'answer with one line like {"snr_db": 41.7}, or {"snr_db": null} for a lost report'
_BARE_VALUE = re.compile(r'("snr_db"\s*:\s*)([^\s",{}][^",{}]*)')  # quoted before parsing, as +4.17E+01 is not JSON


def tune(
    file: ScenarioFile,
    reports: Annotated[int, Option(help="How many reports to ask for.")] = 100,
    log: Annotated[Path | None, Option(help="The log of the reports (SCENARIO-tune-1.jsonl, and so on).")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the reports in --log.")] = False,
    simulate: Annotated[bool, Option("--simulate", help="Simulate a rig with the scenario's errors.")] = False,
    noise_db: Annotated[float | None, Option(help="A simulated report's noise; 0.1 dB if left out.")] = None,
    seed: Annotated[int, Option(min=0, help="Seeds the probes and the simulated truth.")] = 0,
    plot: Annotated[Path | None, Option(help="Draw the reports (with --simulate, SCENARIO-tune.png).")] = None,
) -> None:
    """Tune the pinches of real hardware from a receiver's SNR.

    Use it where the true channel differs from the scenario's, and try it first with --simulate. It talks to your rig
    over standard input and output.

    Each line out is {"done": false, "positions": [...]}, in metres from the feed. Move the pinches there, and answer
    with a line {"snr_db": 41.7}, or null for a lost report. The last line has "done": true and the positions to use.
    """
    from pinchwave.pipeline.result import plain

    _check_options(log, resume, simulate, noise_db)
    plot = plot or (Path(f"{file.stem}-tune.png") if simulate else None)
    if plot is not None:
        pw.plots.style.check_picture_path(plot)
        check_output(plot, file)
        if log is not None and plot.resolve() == log.resolve():
            raise pw.ScenarioError(f"{plot}: is also the log; choose another name")
    scenario = pw.load(file)
    if simulate:
        result, truth = _simulated(scenario, reports, log, _NOISE_DB if noise_db is None else noise_db, seed)
    else:
        result, truth = _with_rig(scenario, reports, log or _free_name(file), seed), ()
    _send(done=True, reports=len(result.history), positions=result.positions.tolist(), snr_db=plain(result.snr_db))
    if plot is not None:
        stage("drawing")
        ax = pw.plots.style.new_figure(*pw.plots.style.COLUMN).add_subplot()
        pw.plots.save(pw.plots.convergence(result, *truth, ax=ax), plot)
        note(f"saved {plot}")


def _check_options(log: Path | None, resume: bool, simulate: bool, noise_db: float | None) -> None:
    if resume and simulate:
        raise pw.ScenarioError("--resume would mix simulated reports into a log; leave out --resume or --simulate")
    if resume and not (log and log.exists()):
        raise pw.ScenarioError(f"--resume finds no log{f' {log}' if log else ''}; name the earlier run's with --log")
    if not resume and log and log.exists():
        raise pw.ScenarioError(f"{log}: exists; add --resume to go on from its reports, or choose another name")
    if noise_db is not None and not (simulate and 0 <= noise_db <= 100):
        raise pw.ScenarioError("--noise-db takes 0 to 100, and only with --simulate; a real rig's noise is estimated")


def _free_name(file: Path) -> Path:
    names = (Path(f"{file.stem}-tune-{number}.jsonl") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _with_rig(scenario: "pw.Scenario", reports: int, log: Path, seed: int) -> "Tuned":
    from pinchwave.formats.tuning_log import count_reports

    stage(None)  # a rig may never read standard error, so that a status line would fill the pipe
    try:
        result = pw.tune(scenario, PipedRig(), reports, log=log, seed=seed)
    except BaseException as error:
        if hasattr(error, "history") and (kept := count_reports(log)):
            note(f"{log} keeps the reports so far ({kept}); to go on, add --log {shlex.quote(str(log))} --resume")
        raise
    note(f"saved {log}")
    return result


def _simulated(scenario: "pw.Scenario", reports: int, log: Path | None, noise_db: float, seed: int) -> tuple[Any, Any]:
    """The result on a simulated rig, and what `convergence` draws of the truth."""
    from pinchwave.tuning.simulated_rig import SimulatedRig

    stage("tuning")
    rig, guide = SimulatedRig(scenario, noise_db, seed), scenario.waveguide[0]
    if not math.hypot(*scenario.user[0].location_error, guide.n_eff_error, guide.position_error):
        note('warning: the scenario states no error, so it is its own truth; add location_error = "5 cm" to the user')
    result, best_db = pw.tune(scenario, rig, reports, log=log, seed=seed), rig.best_snr_db()
    start_db, end_db = rig.snr_db(result.history[0].positions), rig.snr_db(result.positions)
    note(f"true SNR: {start_db:.2f} dB at the start, {end_db:.2f} dB tuned, {best_db:.2f} dB with the truth known")
    return result, (rig.snr_db, best_db)


def _send(**fields: Any) -> None:
    """Write one line to the rig."""
    print(json.dumps({"format": FORMAT, **fields}, allow_nan=False), flush=True)


class PipedRig:
    """A rig behind standard input and output. Called with positions, it sends one JSON line and waits for the SNR."""

    _asked = 0  # the number of the latest report

    def __call__(self, positions: Any) -> float:
        """One report."""
        self._asked += 1
        _send(done=False, report=self._asked, positions=positions.tolist())
        while line := sys.stdin.readline():
            if text := line.lstrip("\ufeff").strip():
                return self._snr_in(text)
        raise pw.ScenarioError(f"the input ended before report {self._asked}; connect a rig, or try --simulate")

    def _snr_in(self, text: str) -> float:
        from pinchwave.tuning.reports import reading

        where = f"the answer to report {self._asked}, {text!r:.60},"
        try:
            answer = json.loads(_BARE_VALUE.sub(r'\1"\2"', text)) if text[0] in '{"' else text
            if isinstance(answer, dict) and answer.get("report", self._asked) != self._asked:
                raise pw.ScenarioError(f"{where} is for another report; answer each line once, in order")
            snr_db = answer["snr_db"] if isinstance(answer, dict) else answer
        except (json.JSONDecodeError, KeyError, RecursionError):
            raise pw.ScenarioError(f"{where} cannot be read; {_MEND}") from None
        try:
            return reading(snr_db, "")
        except pw.ScenarioError as error:
            raise pw.ScenarioError(f"{where} cannot be used: {error}") from None
