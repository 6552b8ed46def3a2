import json
import signal
from pathlib import Path

import matplotlib as mpl
import pytest
from typer.testing import CliRunner

from pinchwave.cli import app

mpl.use("Agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C, which tests send
ROOT = Path(__file__).parent.parent


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command line in a scratch folder that holds room.toml, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    Path("room.toml").write_bytes((ROOT / "examples/room.toml").read_bytes())

    def command(*words, status=0):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return command


@pytest.fixture(params=json.loads((ROOT / "tests/data/paper.json").read_text()), ids=lambda case: case["best_snr_db"])
def paper_case(request):
    """Set-ups of arXiv:2509.02166, with results from a separate, slow implementation."""
    return request.param
