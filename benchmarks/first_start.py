"""From `git clone` to a moving picture, by the README's command, with nothing cached but Python. It downloads."""

import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
from uv import find_uv_bin

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from chromium import LIVE_VIEW, ROOT, button, chromium, free_port, iteration, new_page
from measuring import heading, row


def is_up(address):
    with suppress(OSError), urllib.request.urlopen(f"{address}/_stcore/health", timeout=5):
        return True
    return False


def family(process):
    return [process, *process.children(recursive=True)]


def main():
    heading(
        "The first start", "until", "seconds since the clone began", "of processor time, without the browser"
    )
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        page, port, began = new_page(browser), free_port(), time.perf_counter()
        page.set_default_timeout(300_000)
        address, clone = f"http://127.0.0.1:{port}", Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", "--no-local", ROOT, clone], check=True)
        command = [find_uv_bin(), "run", "--quiet", "--python=3.11", "nmfscope"]
        command += [f"--port={port}", "--no-browser"]
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "NUMBA_", "NMFSCOPE_", "VIRTUAL_ENV", "UV_PROJECT"))
        }
        variables = inherited | {"UV_CACHE_DIR": str(Path(folder, "cache"))}
        server = psutil.Popen(command, cwd=clone, env=variables, stdout=subprocess.DEVNULL)

        def reached(what):
            used = sum(sum(each.cpu_times()[:4]) for each in family(server))
            row(what, f"{time.perf_counter() - began:.0f}", f"{used:.0f}")

        try:
            while not is_up(address):
                assert server.poll() is None, "the command failed"
                time.sleep(0.2)
            reached("the server answers")
            page.goto(f"{address}/faces")
            button(page, "Run").click()
            page.locator(f'{LIVE_VIEW}[data-state="running"]').wait_for()
            first = iteration(page)
            while iteration(page) == first:
                page.wait_for_timeout(100)
            reached("the faces' parts move")
        finally:
            for each in (running := family(server)):
                each.kill()
            psutil.wait_procs(running, 10)


if __name__ == "__main__":
    main()
