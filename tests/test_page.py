"""The local page: its guards through the app, and its use in headless Chromium against a real server."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from support import EXAMPLES, program

import viscofit as vf
from viscofit.examples import EXAMPLES as RUNS
from viscofit.web.app import MAX_UPLOAD_BYTES, create_app

OWN = "http://127.0.0.1:8765"
expect.set_options(timeout=60_000)


@pytest.fixture
def client():
    return create_app(8765).test_client()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": OWN}, 200),
        ({"Host": "elsewhere.example:8765"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_host_and_origin(client, headers, status):
    assert client.post("/_/inspect", base_url=OWN, headers=headers, data={"example": "flow"}).status_code == status


def test_a_large_upload_is_refused(client):
    answer = client.post("/_/inspect", base_url=OWN, data={"file": (io.BytesIO(bytes(MAX_UPLOAD_BYTES + 1)), "a.csv")})
    assert (answer.status_code, "32 MB" in answer.json["error"]) == (413, True)


def test_no_request_can_name_a_path(client):
    path = str(EXAMPLES / "dec_density.csv")
    for data in (
        {"example": path},
        {"file": path},
        {"file": (io.BytesIO(b""), path)},
        {"example": "pressure", "options": json.dumps({"pvt": path})},
    ):
        assert client.post("/_/fit/pressure", base_url=OWN, data=data).status_code == 400
    assert client.get("/static/..%2fapp.py", base_url=OWN).status_code == 404


@pytest.mark.parametrize(("name", "example"), RUNS.items())
def test_the_suggested_analysis(client, name, example):
    assert client.post("/_/inspect", base_url=OWN, data={"example": name}).json["suggestion"] == example.analysis


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    command = [sys.executable, "-m", "viscofit", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            address = server.stdout.readline().split()[3]
            assert address.startswith("http://127.0.0.1:")
            yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"]), address
        finally:
            server.terminate()


@pytest.fixture
def page(browser, request):
    """With VISCOFIT_SCREENSHOTS naming a folder, each test leaves its last view there, wide and narrow."""
    chromium, address = browser
    page, faults = chromium.new_page(viewport={"width": 1200, "height": 900}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url))
    page.goto(address)
    page.wait_for_selector("body[data-ready]")
    yield page
    for width in (1200, 380):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("VISCOFIT_SCREENSHOTS"):
            # A frame is painted only while it is in view.
            page.set_viewport_size({"width": width, "height": 5000})
            page.wait_for_timeout(500)
            page.locator("body").screenshot(path=Path(folder, f"{request.node.name}-{width}.png"))
    page.close()
    assert not faults


def choose(page, text, name="run.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")})
    expect(page.locator("#file-name")).to_have_text(name)


def run(page):
    with page.expect_response("**/_/fit/*", timeout=90_000):
        page.click("#run")
    expect(page.locator("#run-status progress")).to_have_count(0)
    return page.frame_locator("#report").locator("body")


def downloaded(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return download.value.path()


def test_map_a_column_fit_and_download_a_card(page):
    text = (EXAMPLES / "melt_simulated.csv").read_text(encoding="utf-8").replace(",", ";").replace(".", ",")
    choose(page, text.replace(";pressure [bar]", ";Aufnehmer 3 [bar]"))
    run(page)
    expect(page.locator("#run-status")).to_contain_text("no pressure column")
    page.get_by_label("Quantity of Aufnehmer 3 [bar]").select_option("pressure")
    expect(page.get_by_label("Unit of Aufnehmer 3 [bar]")).to_have_value("bar")
    expect(run(page)).to_contain_text("cross-wlf (direct)")
    page.select_option("#format", "moldflow")
    card = downloaded(page, "text=Download the card").read_text()
    assert (
        card.splitlines()[-7:]
        == vf.export(vf.fit_capillary(EXAMPLES / "melt_simulated.csv"), "moldflow").splitlines()[-7:]
    )


def test_refine_a_fit_and_predict(page):
    page.fill(
        "#paste",
        "rate\tViscosity [cP]\n"
        + "".join(f"{rate}\t{1000 * rate**-0.5 * (3 if rate == 16 else 1)}\n" for rate in (1, 4, 16, 64, 256)),
    )
    page.click("text=Read cells")
    expect(page.locator("#problems")).to_contain_text("unit is missing")
    page.get_by_label("Unit of rate").fill("1/s")
    page.keyboard.press("Tab")
    expect(page.locator("#problems")).to_be_hidden()
    for summary, box in (("Choose models", "power-law"), ("Leave out points", "Leave out row 4")):
        page.click(f"summary:has-text('{summary}')")
        page.get_by_label(box).check()
    run(page)
    page.click("summary:has-text('Fix or free')")
    page.get_by_label("Value of n").fill("0.5")
    expect(page.locator("#stale")).to_be_visible()
    run(page)
    result = vf.load(downloaded(page, "#get-result"))
    assert (len(result.points), result.best.parameters["n"].status, result.best.parameters["K"].value) == (
        4,
        "fixed",
        pytest.approx(1),
    )
    page.fill("#state [name=shear_rate]", "100; 10000")
    page.keyboard.press("Enter")
    expect(page.locator("#prediction")).to_contain_text("extrapolation")


@pytest.mark.parametrize("name", RUNS)
def test_each_example_runs_by_keyboard(page, name):
    page.select_option("#example", name)
    page.focus("#example")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#understood-title")).to_be_focused()
    for _ in range(60):
        if not page.evaluate("document.activeElement.id === 'run'"):
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#result-title")).to_be_focused()
    expect(page.frame_locator("#report").locator("h1")).to_contain_text(RUNS[name].file)
    expect(page.frame_locator("#report").locator("img").first).to_be_visible()


def test_names_stay_text(page):
    names = ["<script>alert(1)</script>", "=1+1"]
    choose(
        page,
        "liquid;T [°C];eta [cP]\n" + "".join(f"{name};{t};{900 / t}\n" for name in names for t in (20, 40, 60)),
        "<img src=x onerror=alert(2)>.csv",
    )
    report = run(page)
    for name in names:
        expect(page.locator("#series")).to_contain_text(name)
        expect(report).to_contain_text(name)
    assert "\n'=1+1," in downloaded(page, "#get-points").read_text()
    assert page.locator("main script, main img").count() == 0
