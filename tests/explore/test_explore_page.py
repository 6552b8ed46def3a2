"""The real command, its server, and the page in headless Chromium."""

import http.client
import importlib
import json
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import pinchwave as pw
from pinchwave.explore.edits import first_room
from pinchwave.explore.toml_text import toml_text

NAME = "<i>$$a$$ & {{b}}"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MODEL = "Bokeh.documents[0].get_model_by_name"
PIXEL = f"""([x, y]) => {{
    const view = Bokeh.index.get_one({MODEL}("room")), box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}}"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A running `pinchwave explore`, which must end quietly at Ctrl-C and leave its folder as it was."""
    folder = tmp_path_factory.mktemp("explore")
    file, text = folder / f"{NAME}.toml", toml_text(first_room())
    file.write_text(text)
    command = [sys.executable, "-m", "pinchwave", "explore", file.name, "--port", "0", "--no-browser"]
    server = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        yield next(word for word in server.stdout.readline().split() if word.startswith("http"))
        server.send_signal(signal.SIGINT)
        errors = server.communicate(timeout=30)[1]
    finally:
        server.kill()
    assert server.returncode in (0, 130)
    assert "Traceback" not in errors, errors
    assert (list(folder.iterdir()), file.read_text()) == ([file], text)


@pytest.fixture
def page(address):
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page, faults = browser.new_page(viewport={"width": 1440, "height": 950}), []
        page.set_default_timeout(400_000)  # enough to compile
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(address)
        yield page
        browser.close()
    assert not faults


def drag(page, start, end):
    page.mouse.move(*page.evaluate(PIXEL, start))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, end), steps=4)
    page.mouse.up()


def enter(page, key, text):
    page.locator(f".box-{key} input").fill(text)
    page.keyboard.press("Enter")


def test_drags_and_settings_give_the_command_lines_numbers(page, run):
    page.wait_for_selector("[data-figure=rate]")
    assert page.locator("h1 span").text_content() == NAME
    drag(page, [8, 2.5], [5, -3])
    drag(page, [12, -1.7], [5, -1.7])  # between the user and the guide
    enter(page, "pinches", "6")
    page.wait_for_function(f"{MODEL}('positions').data.x.length == 6")

    enter(page, "pinches", "<b>many</b>")
    assert "<b>many</b>" in page.locator(".error").text_content()
    page.wait_for_function("box => box.value == '6'", arg=page.locator(".box-pinches input").element_handle())
    enter(page, "attenuation_db_per_m", "0.1")
    page.wait_for_selector("[data-settled]")
    page.wait_for_selector("table.current")

    with page.expect_download() as download:
        page.get_by_text("Download TOML").click()
    download.value.save_as(Path("saved.toml").resolve())
    saved, placed = pw.load("saved.toml"), json.loads(run("place", "saved.toml", "--json").stdout)
    assert saved.user[0].center == pytest.approx((5, -3, 0), abs=0.05)
    assert saved.obstacle[0].min == pytest.approx((4, -2, 0), abs=0.05)
    assert saved.waveguide[0].attenuation_db_per_m == 0.1
    assert page.evaluate(f"Array.from({MODEL}('pinches').data.x)") == pytest.approx(placed["positions"], abs=1e-12)
    for figure, key in ("rate", "rate"), ("snr", "snr_db"), ("bound", "bound_snr_db"), ("gap", "gap_db"):
        assert page.locator(f"[data-figure={figure}]").text_content() == f"{placed[key]:.2f}"

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(f"{MODEL}('room').inner_width < 390 && document.documentElement.scrollWidth <= 390")


def test_the_server_answers_its_own_page_only(address):
    port = urlsplit(address).port

    def status(path, headers):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        try:
            connection.request("GET", path, headers=headers)
            return connection.getresponse().status
        finally:
            connection.close()

    script = "/static/js/bokeh.min.js"
    assert status(script, {}) == 200
    assert status(script, {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}) == 200
    for path in "/", "/ws", "/autoload.js", script:
        assert status(path, {"Host": f"other.example:{port}"}) == 403
        assert status(path, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}) == 403
        for origin in "http://other.example", "http://127.0.0.1", "null":
            assert status(path, {"Origin": origin}) == 403


def test_it_listens_on_the_loopback_address():
    from pinchwave.explore.server import _listen

    (listener,) = _listen(0)
    with listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in run("explore", "--port", taken.getsockname()[1], status=2).stderr


def test_without_bokeh_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setattr(importlib.import_module("pinchwave.cli.start"), "find_spec", lambda name: None)
    assert "pinchwave[explore]" in run("explore", status=2).stderr
