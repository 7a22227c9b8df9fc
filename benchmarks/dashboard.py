"""The dashboard in Chromium on this machine: start-up, frame rate, sliders, the cost of being watched, and Ctrl-C."""

import re
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from chromium import LIVE_VIEW, button, choose, chromium, dashboard, new_page, settle, visit, wait_for_state
from measuring import heading, row, verdict

PAGES = ("hyperspectral", "faces", "documents", "audio", "matrix")

# Seconds from the click to the first frame, and different frames a second from then to the end.
WATCH_A_RUN = """(selector) => {
    window.watched = new Promise((done) => window.addEventListener("click", ({ timeStamp }) => {
        const times = new Map();
        new MutationObserver(() => {
            const { iteration, state } = document.querySelector(selector)?.dataset ?? {};
            if (iteration && !times.has(iteration)) times.set(iteration, performance.now() / 1000);
            const [first] = times.values();
            if (state === "done") done([first - timeStamp / 1000, (times.size - 1) / (times.get(iteration) - first)]);
        }).observe(document.body, { subtree: true, attributeFilter: ["data-iteration"] });
    }, { once: true, capture: true }));
}"""

SLIDERS = {
    "extrapolation?step=Zig-zag": "Narrowness",
    "extrapolation?step=Majorize": "Start",
    "extrapolation?step=Too much": "Narrowness",
    "geometry?step=Cone": "Purity",
    "geometry?step=SPA": "Purity",
    "geometry?step=Many fits": "Purity",
    "geometry?step=Volume": "Purity",
    "geometry?step=Clusters": "Purity",
}

TIME_THE_ANSWER = """(selector) => {
    const drawn = () => JSON.stringify([...document.querySelectorAll(`${selector} .ns-plot`)].map((plot) => plot.data));
    const before = drawn();
    window.answered = new Promise((done) => window.addEventListener("keydown", ({ timeStamp }) => {
        const look = () => {
            const seconds = (performance.now() - timeStamp) / 1000;
            drawn() === before && seconds < 5 ? setTimeout(look, 20) : done(seconds);
        };
        look();
    }, { once: true, capture: true }));
}"""


def first_paint(browser):
    page, started = new_page(browser), time.perf_counter()
    with dashboard() as (address, _):
        page.goto(address)
        page.get_by_role("heading", name="NMF Scope").wait_for()
        took = time.perf_counter() - started
    page.context.close()
    return took


def first_run(browser):
    """On a new installation's faces page: seconds from Run to the first frame, and frames a second."""
    with (
        tempfile.TemporaryDirectory() as cache,
        dashboard(NUMBA_CACHE_DIR=cache, NMFSCOPE_KERNELS="auto") as (address, server),
    ):
        watched = watch_a_run(browser, address, "faces")
        server.send_signal(signal.SIGINT)  # which ends its compiler too
        server.wait(30)
    return watched


def watch_a_run(browser, address, path):
    with visit(new_page(browser), address, path) as page:
        page.wait_for_timeout(3000)  # a person reads the page first
        page.evaluate(WATCH_A_RUN, LIVE_VIEW)
        button(page, "Run").click()
        return page.evaluate("window.watched")


def pages(browser, address):
    heading(
        "Each page's sample, at the default pace",
        "page",
        "Run to first frame (s)",
        "target",
        "frames a second",
        "target",
    )
    for path in PAGES:
        first, rate = watch_a_run(browser, address, path)
        row(path, f"{first:.2f}", verdict("1 s", first <= 1), f"{rate:.1f}", verdict("20", rate >= 20))


def sliders(browser, address):
    heading("From a key on a slider to the new picture, the median of five", "step", "seconds", "target")
    page = new_page(browser)
    for step, label in SLIDERS.items():
        page.goto(f"{address}/{step}&frame=3")
        page.locator(LIVE_VIEW).wait_for()
        times = []
        for _ in range(5):
            settle(page)
            page.wait_for_timeout(1000)
            page.evaluate(TIME_THE_ANSWER, LIVE_VIEW)
            page.get_by_role("slider", name=label).first.press("ArrowLeft")
            times.append(page.evaluate("window.answered"))
        took = statistics.median(times)
        row(f"{step.partition('=')[2]}: {label}", f"{took:.2f}", verdict("0.5 s", took <= 0.5))
    page.context.close()


def start_endless_run(browser, address):
    page = visit(new_page(browser), address, "hyperspectral")
    choose(page, "Preset", "As in the paper")
    page.get_by_role("spinbutton", name="Iterations").fill("10000000")
    page.get_by_text("Full speed", exact=True).click()
    settle(page)
    button(page, "Run").click()
    wait_for_state(page, "running")
    return page


def solver_clock(page):
    """The iteration on the screen, and the solver's seconds up to it."""
    page.locator(LIVE_VIEW).wait_for()
    found = re.search(r"iteration ([\d,]+) of .* ([\d.]+) s", page.locator(".ns-headline").inner_text())
    return int(found[1].replace(",", "")), float(found[2])


def watched_share(browser, address):
    """Iterations a solver second with the page open, over that with it closed, in turns."""
    page, shares = start_endless_run(browser, address), []
    link = page.url
    for _ in range(3):
        page.wait_for_timeout(2000)
        before = solver_clock(page)
        page.wait_for_timeout(8000)
        between = solver_clock(page)
        page.context.close()
        time.sleep(25)  # long beside the loading of the next page, which counts as unwatched
        page = new_page(browser)
        page.goto(link)
        after = solver_clock(page)
        watched, alone = ((b[0] - a[0]) / (b[1] - a[1]) for a, b in [(before, between), (between, after)])
        shares.append(watched / alone)
    return page, statistics.median(shares)


if __name__ == "__main__":
    with chromium() as browser:
        paint = statistics.median(first_paint(browser) for _ in range(3))
        cold = first_run(browser)
        with dashboard() as (address, server):
            pages(browser, address)
            sliders(browser, address)
            page, share = watched_share(browser, address)
            started = time.perf_counter()
            server.send_signal(signal.SIGINT)
            server.wait(30)
            ended = time.perf_counter() - started
    heading("The server", "what", "measured", "target")
    row("command to first paint", f"{paint:.1f} s", verdict("4 s", paint <= 4))
    row("with no kernel compiled: Run to first frame", f"{cold[0]:.1f} s, then {cold[1]:.1f} a second", "")
    row("full speed while watched, against unwatched", f"{share:.0%}", verdict("75%", share >= 0.75))
    row("Ctrl-C mid-run to exit", f"{ended:.2f} s", verdict("2 s", ended <= 2))
