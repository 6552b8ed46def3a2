"""Follow the manual's pages as a reader would, and check what they quote."""

import inspect
import json
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from conftest import ROOT
from scipy.io import loadmat

import pinchwave as pw
from pinchwave.cli import app
from pinchwave.methods.catalogue import METHODS, options_of
from pinchwave.scenario.study import Study

BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
TAKE_KEYWORDS = set(pw.__all__) - {"select"}  # whose keywords are a study's own dimensions
DECIMAL = re.compile(r"-?\d+\.(\d+)")


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def agrees(quoted, printed):
    """Whether two lines have the same words. Processors round differently, so a last digit may be off by one."""

    def same(word, other):
        if (decimal := DECIMAL.fullmatch(word)) and DECIMAL.fullmatch(other):
            return abs(float(word) - float(other)) < 1.5 * 10 ** -len(decimal[1])
        return word == other

    return len(quoted.split()) == len(printed.split()) and all(map(same, quoted.split(), printed.split()))


def follow(text, run, capsys):
    """Save each named file, run each block, and find each quoted line in what the block before it printed."""
    names, printed = {}, ""
    for file, language, code in BLOCK.findall(text):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            commands = [shlex.split(line, comments=True) for line in code.splitlines()]
            assert all(words[0] == "pinchwave" for words in commands)
            printed = "".join(run(*words[1:]).stdout for words in commands)
        else:
            assert language == "text"
            for line in code.removesuffix("...\n").splitlines():
                assert any(agrees(line, other) for other in printed.splitlines()), f"{line!r} is not in\n{printed}"
    return names


def test_a_wrong_quotation_is_caught(run, capsys):
    with pytest.raises(AssertionError, match="is not in"):
        follow("```python\nprint('SNR 61.54 dB')\n```\n```text\nSNR 61.56 dB\n```", run, capsys)


def test_the_readme(run, capsys):
    Path("room.toml").unlink()
    installed = re.sub(r"^(python3 -m venv|pip install|make) .*\n", "", page("README.md"), flags=re.MULTILINE)
    assert follow(installed, run, capsys)["result"].snr_db == pytest.approx(61.54, abs=0.01)


def test_the_tutorial(run, capsys):
    Path("room.toml").unlink()
    results = follow(page("docs/tutorial.md"), run, capsys)["results"]
    assert (pw.select(results, method="in_phase").snr_db <= results.bound_snr_db).all()
    assert {"room.png", "rate.pdf", "cdf.pdf"} <= {path.name for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("name", "picture"), [("python", "focus.pdf"), ("scenarios", "coverage.png"), ("studies", "eight-pinches.pdf")]
)
def test_a_page_runs_to_its_last_picture(run, capsys, name, picture):
    follow(page(f"docs/{name}.md"), run, capsys)
    assert Path(picture).stat().st_size > 0


@pytest.mark.parametrize("table", [pw.Scenario, pw.Waveguide, pw.User, pw.Obstacle, pw.Fading])
def test_every_key_is_described(table):
    text = page("docs/scenarios.md")
    assert [key for key in table.model_fields if f"`{key}`" not in text and f"[{key}]" not in text] == []


@pytest.mark.skipif(not shutil.which("octave"), reason="needs GNU Octave")
def test_the_matlab_page_runs_in_octave(tmp_path):
    blocks = [code for _, language, code in BLOCK.findall(page("docs/matlab.md")) if "java." not in code]
    script = "".join(blocks).replace("/path/to/pinchwave/.venv/bin", str(Path(sys.executable).parent))
    few = "t = strrep(fileread('study.toml'), '10000', '7'); f = fopen('study.toml', 'w'); fputs(f, t); fclose(f);\n"
    script = script.replace("system('pinchwave sweep study", few + "system('pinchwave sweep study")
    no_screen = "function plot(x, y) assert(numel(x) == rows(y)); end\nfunction legend(names) end\n"
    checks = "assert(size(x), [1 16]); assert(size(R.rate), [5 4 3 7]); assert(all(D.bound_snr_db(:) > snr_db));\n"
    (tmp_path / "page.m").write_text(f"1;\n{no_screen}{script}{checks}save('last.mat', 'x', 'snr_db', 'D', '-v7');")
    done = subprocess.run(["octave", "--no-gui", "--norc", "page.m"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "61.54 dB, 0.01 dB below the bound" in done.stdout

    keys, last = json.loads((tmp_path / "room.json").read_text()), loadmat(tmp_path / "last.mat", simplify_cells=True)
    user = {"center": [last["D"]["user_x"][-1], last["D"]["user_y"][-1], 0], "count": 2, "span": 0.6}
    assert pw.evaluate(keys | {"user": user}, last["x"]).snr_db == pytest.approx(last["snr_db"][-1])
    tabled, x = keys | {"user": keys["user"] | {"channel": str(tmp_path / "channel.mat")}}, 9 + 0.01 * np.arange(16)
    assert pw.evaluate(pw.load(tabled), x).snr_db == pytest.approx(pw.evaluate(keys, x).snr_db)


def unknown_names(text):
    """The functions, arguments, commands, flags and source files that a text names and that do not exist."""
    text = re.sub(r"logger\s`.*?`", "", text)
    unknown, commands = [], typer.main.get_command(app).commands
    for name in re.findall(r"(?<![\w/.-])(?:pw|pinchwave)\.([A-Za-z_]+(?:\.\w+)?)", text):
        try:
            pkgutil.resolve_name(f"pinchwave.{name}")
        except (AttributeError, ImportError):
            unknown.append(name)
    for name, arguments in re.findall(r"(?:`|\bpw\.)(\w+)\(((?:[^()`]|\([^()`]*\))*)\)", text):
        keywords = set(re.findall(r"(\w+)=(?!=)", re.sub(r"\([^()]*\)", "", arguments)))
        unknown += [f"{name}({key}=)" for key in keywords - keywords_of(name)] if name in TAKE_KEYWORDS else []
    for command, rest in re.findall(r"(?:^|[`'])pinchwave ([a-z]+)([^`'#|\n]*)", text, re.MULTILINE):
        if command in commands:
            flags = {flag for one in commands[command].params for flag in [*one.opts, *one.secondary_opts, "--help"]}
            unknown += [f"{command} {flag}" for flag in re.findall(r" (--?[a-z][\w-]*)", rest) if flag not in flags]
    unknown += [name for name in re.findall(r"`pinchwave ([a-z]+)", text) if name not in commands]
    files = [
        path.as_posix() for folder in ("src", "tests", "benchmarks", "examples") for path in ROOT.glob(f"{folder}/**/*")
    ]
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", text)
    return unknown + [name for name in named if not any(path.endswith(f"/{name}") for path in files)]


def keywords_of(name):
    thing = getattr(pw, name)
    if hasattr(thing, "model_fields"):
        return set(thing.model_fields)
    options = {option for method in METHODS for option in options_of(method)}
    own = set(inspect.signature(thing).parameters)
    return own | (options if "options" in own else set()) | (set(Study.model_fields) if name == "sweep" else set())


def test_a_name_that_does_not_exist_is_caught():
    text = "`pw.solve`, `pw.place(room, threads=2)`, `pinchwave place x --fast`, `pinchwave fly`, `channel/none.py`"
    assert unknown_names(text) == ["solve", "place(threads=)", "place --fast", "fly", "channel/none.py"]


@pytest.mark.parametrize("path", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda path: path.name)
def test_every_name_exists(path):
    assert unknown_names(page(path)) == []
