"""`nmfscope.show`, from a program of its own."""

import subprocess
import sys
import time

import psutil
from playwright.sync_api import expect

from chromium import button, iteration, new_page, wait_for_state

PROGRAM = """
import sys, numpy, pandas, nmfscope
frame = pandas.DataFrame(numpy.random.default_rng(0).random((9, 7)), list("abcdefghi"), list("jklmnop"))
for each in (frame, nmfscope.factorize(frame, 3, max_iter=17, tol=0)):
    print(nmfscope.show(each, browser=False), flush=True)
sys.stdin.read()
"""


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_data_and_runs_open_and_the_server_ends_with_its_caller(browser, tmp_path, monkeypatch):
    for name in ("TMPDIR", "TEMP"):
        monkeypatch.setenv(name, str(tmp_path))
    page, pipes = new_page(browser), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PROGRAM], **pipes) as program:
        try:
            of_data, of_run = (program.stdout.readline().strip() for _ in range(2))
            servers = psutil.Process(program.pid).children()
            page.goto(of_data)
            page.wait_for_url("**rank=6*")
            page.reload()
            expect(page.get_by_text("X is 9 rows × 7 columns")).to_be_visible()
            page.goto(of_run)
            wait_for_state(page, "done")
            assert iteration(page) == 17
            expect(button(page, "Continue for 17 more")).to_be_enabled()
            page.goto(of_run[:-32] + 32 * "0")
            expect(page.get_by_text("was handed no such data")).to_be_visible()
        finally:
            program.kill()
            page.context.close()
    for _ in range(200):
        if not any(map(is_alive, servers)):
            break
        time.sleep(0.05)
    assert servers and not any(map(is_alive, servers))
    assert not list(tmp_path.glob("nmfscope-shown-*"))
