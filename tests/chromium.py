"""A real server and a real browser, for the browser tests, the benchmarks and the scripts that take pictures."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
HOW_TO_GET_IT = (
    "No Chromium was found. Install it (apt-get install chromium, or brew install --cask chromium), "
    "or set NMFSCOPE_CHROMIUM to the path of Chromium or Chrome."
)
LIVE_VIEW = '[data-testid="live-view"]'
# Windows and macOS keep their browsers off the PATH. Edge is a Chromium, and comes with Windows.
_INSTALLED = [
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    os.path.expandvars(r"%ProgramFiles%\Google\Chrome\Application\chrome.exe"),
    os.path.expandvars(r"%ProgramFiles(x86)%\Microsoft\Edge\Application\msedge.exe"),
]
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium():
    names = [
        os.environ.get("NMFSCOPE_CHROMIUM"),
        "chromium",
        "chromium-browser",
        "google-chrome",
        *_INSTALLED,
    ]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def dashboard(log=None, app=None, flags=(), **environment):
    """The address and the process of a new server."""
    port = free_port()
    command = [sys.executable, "-m", "nmfscope", "--port", str(port), "--no-browser", *flags]
    if app:
        command = [
            sys.executable,
            "-m",
            "streamlit",
            "run",
            app,
            f"--server.port={port}",
            "--server.headless=true",
        ]
    server = subprocess.Popen(
        command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=log
    )
    address = f"http://127.0.0.1:{port}/{environment.get('STREAMLIT_SERVER_BASE_URL_PATH', '')}".rstrip("/")
    try:
        for _ in range(1200):
            try:
                urllib.request.urlopen(f"{address}/_stcore/health", timeout=5).close()
                break
            except OSError:
                assert server.poll() is None, "the server ended at once"
                time.sleep(0.05)
        yield address, server
    finally:
        server.kill()
        server.wait()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, theme="light", width=1440, height=900):
    page = browser.new_page(viewport={"width": width, "height": height}, color_scheme=theme)
    page.set_default_timeout(60_000)
    return page


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def settle(page):
    """Until the page's script has run to its end and its panels are painted."""
    page.wait_for_timeout(250)
    page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]').wait_for()
    page.wait_for_timeout(250)


def wait_for_state(page, state):
    page.locator(f'{LIVE_VIEW}[data-state="{state}"]').wait_for()


def iteration(page):
    return int(page.locator(LIVE_VIEW).get_attribute("data-iteration"))


def choose(page, label, option):
    page.get_by_role("combobox", name=label).first.click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def visit(page, address, path, sample=None):
    page.goto(f"{address}/{path}")
    button(page, "Run").wait_for()
    settle(page)
    if sample:
        choose(page, "Data", sample)
    return page


def run(page, pace="Full speed"):
    """To the end at full speed; at another pace, until it is under way."""
    page.get_by_text(pace, exact=True).click()
    settle(page)
    button(page, "Run").click()
    wait_for_state(page, "done" if pace == "Full speed" else "running")
    settle(page)


def upload(page, name, content, label="Or upload your own"):
    field = page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input")
    field.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def panel(page, name):
    return page.locator(f'[data-panel^="{name}"]')


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)
