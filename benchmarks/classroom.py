"""Classes of visitors who press Run at once, and 200 runs in a row, against a server of our own on loopback.

Fifty real browsers would measure the browsers. Each visitor here speaks Streamlit's websocket protocol and
fetches frames as a browser does. `classroom.py 1 20 50` measures classes of those sizes, and nothing else.
"""

import asyncio
import base64
import contextlib
import functools
import hashlib
import json
import math
import re
import statistics
import sys
import time
import urllib.request
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
import psutil
import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import nmfscope
from chromium import dashboard
from measuring import heading, row, verdict
from nmfscope.domains.registry import samples

CLASSES, RUNS, PATIENCE_SECONDS = (1, 5, 20, 50), 200, 600
TARGETS = {1: 20, 20: 5, 50: 2}  # frames a second
PAGES = {
    "hyperspectral": "indian-pines",
    "faces": "orl-faces",
    "documents": "state-of-the-union",
    "audio": "piano",
    "matrix": "bike-hires",
}


def drawn_points(trace):
    values = trace["y"]
    if isinstance(values, dict):
        values = np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"])
    values = np.array(values, float)
    return values[np.isfinite(values)].tobytes()


class Visitor:
    def __init__(self, address, path):
        self.address, self.path = address, path
        self.widgets, self.values, self.query = {}, {}, ""
        self.page_hash, self.ticker = "", None
        self.feed, self.follower, self.view = None, None, None
        self.iteration, self.shown = -1, (None, None)
        self.arrivals, self.new_parts = [], 0  # of the frames that count
        self.runs_seen, self.done = set(), set()
        self.page_drawn = asyncio.Event()

    async def __aenter__(self):
        url = self.address.replace("http", "ws") + "/_stcore/stream"
        self.socket = await websockets.connect(url, max_size=None, ping_interval=None, proxy=None)
        self.listener = asyncio.create_task(self.listen())
        self.listener.add_done_callback(
            lambda task: task.cancelled() or task.result()
        )  # logs a failure at once
        await self.rerun()
        await self.page_drawn.wait()
        return self

    async def __aexit__(self, *_):
        self.stop_ticking()
        self.feed = None
        self.listener.cancel()
        await self.socket.close()

    async def rerun(self, press=None, fragment="", stale=False):
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.page_script_hash, state.query_string = self.path, self.page_hash, self.query
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment) and not stale
        for label, value in self.values.items():
            widget = state.widget_states.widgets.add(id=self.widgets[label])
            if isinstance(value, str):
                widget.string_array_value.data.append(value)
            else:
                widget.double_value = value
        if press:
            state.widget_states.widgets.add(id=self.widgets[press], trigger_value=True)
        if stale:
            trigger = state.widget_states.widgets.add(id=f"$$STREAMLIT_INTERNAL_KEY_{self.view}__events")
            trigger.json_trigger_value = json.dumps([{"event": "stale", "value": True}])
        await self.socket.send(message.SerializeToString())

    async def tick(self, seconds, fragment):
        while True:
            await asyncio.sleep(seconds)
            await self.rerun(fragment=fragment)

    def stop_ticking(self):
        if self.ticker:
            self.ticker.cancel()

    async def listen(self):
        async for content in self.socket:
            message = ForwardMsg.FromString(content)
            kind = message.WhichOneof("type")
            if kind == "new_session" and not message.metadata.run.fragment_ids:
                self.stop_ticking()
            elif kind == "navigation":
                self.page_hash = message.navigation.page_script_hash
            elif kind == "page_info_changed":
                self.query = message.page_info_changed.query_string
            elif kind == "auto_rerun":
                self.stop_ticking()
                self.ticker = asyncio.create_task(
                    self.tick(message.auto_rerun.interval, message.auto_rerun.fragment_id)
                )
            elif kind == "script_finished" and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                self.page_drawn.set()
            elif kind == "delta" and (name := message.delta.new_element.WhichOneof("type")):
                self.note(name, getattr(message.delta.new_element, name), message.delta.fragment_id)

    def note(self, name, element, fragment):
        if name in ("button", "number_input", "button_group"):
            self.widgets[element.label] = element.id
        elif name == "bidi_component" and (data := json.loads(element.json)).get("status"):
            self.runs_seen.add(data["revision"])
            self.see(data)
            self.feed, self.view, self.fragment = data["feed"], element.id, fragment
            if self.feed and (not self.follower or self.follower.done()):
                self.follower = asyncio.create_task(self.follow())
                self.follower.add_done_callback(lambda task: task.cancelled() or task.result())
            assert data["status"]["state"] != "failed", data["status"]
            if data["status"]["state"] == "done":
                self.done.add(data["revision"])

    def see(self, stage):
        """A frame counts if it is a later iterate, and its parts or the drawn points of its curves are others."""
        if stage.get("iteration") is None or stage["iteration"] <= self.iteration:
            return
        self.iteration, ([curve], parts) = stage["iteration"], stage["columns"]
        self.reached, points = time.perf_counter(), [drawn_points(trace) for trace in curve["traces"]]
        if (points, parts) != self.shown:
            self.arrivals.append(self.reached)
            self.new_parts += parts != self.shown[1]
        self.shown = points, parts

    async def follow(self):
        """As feed.js does."""
        server = urlsplit(self.address)
        reader, writer = await asyncio.open_connection(server.hostname, server.port)
        while feed := self.feed:
            asked, after = time.perf_counter(), self.iteration
            writer.write(
                f"GET /{feed['url']}&after={after} HTTP/1.1\r\nHost: {server.netloc}\r\n\r\n".encode()
            )
            length = re.search(rb"content-length: (\d+)", await reader.readuntil(b"\r\n\r\n"))[1]
            reply = json.loads(await reader.readexactly(int(length)))
            if (
                feed is self.feed
                and reply["phase"] != feed["phase"]
                and asked - feed.get("told", -math.inf) > 5
            ):
                feed["told"] = asked
                await self.rerun(fragment=self.fragment, stale=True)
            if reply["parts"] is not None:
                reply["stage"]["columns"][-1] = reply["parts"]
                self.see(reply["stage"])
            await asyncio.sleep(asked + reply["gap"] - time.perf_counter())
        writer.close()

    async def run(self):
        finished, self.iteration, self.arrivals = len(self.done), -1, []
        self.pressed = time.perf_counter()
        await self.rerun(press="Run")
        while len(self.done) == finished:
            self.page_drawn.clear()
            await self.page_drawn.wait()
        self.ended = time.perf_counter()
        return parse_qs(self.query)["run"][0]

    def frame_rate(self):
        """From the first frame until the last iterate has arrived."""
        return (len(self.arrivals) - 1) / (self.reached - self.arrivals[0])


@functools.cache
def alone(path, seed):
    data = nmfscope.load(f"sample:{PAGES[path]}")
    result = nmfscope.factorize(data, samples()[PAGES[path]].rank, seed=seed, tol=0)
    return hashlib.sha256(result.W.tobytes() + result.H.tobytes()).hexdigest()


async def lecture(address, server, seats):
    """`seats` has a page and a seed for each visitor."""
    together, entrance, used = asyncio.Barrier(len(seats)), asyncio.Lock(), []

    async def attend(path, seed):
        async with contextlib.AsyncExitStack() as stack:
            async with entrance:
                visitor = await stack.enter_async_context(Visitor(address, path))
            visitor.values |= {"Seed": seed}
            await together.wait()
            used.append(sum(psutil.Process(server.pid).cpu_times()[:2]))
            run = await visitor.run()
            used.append(sum(psutil.Process(server.pid).cpu_times()[:2]))
            return visitor, run

    visitors, runs = zip(*await asyncio.gather(*(attend(*seat) for seat in seats)), strict=True)
    found = [urllib.request.urlopen(f"{address}/fingerprint/{run}").read().decode() for run in runs]
    same = sum(each == alone(*seat) for seat, each in zip(seats, found, strict=True))
    apart = sum(
        visitor.runs_seen == {run} and runs.count(run) == 1
        for visitor, run in zip(visitors, runs, strict=True)
    )
    rates = [visitor.frame_rate() for visitor in visitors]
    times = [visitor.ended - visitor.pressed for visitor in visitors]
    waits = [visitor.arrivals[0] - visitor.pressed for visitor in visitors]
    target = TARGETS.get(len(seats))
    return (
        same,
        apart,
        f"{statistics.median(waits):.1f}, {max(waits):.1f}",
        f"{statistics.median(times):.0f}, {max(times):.0f}",
        f"{max(used) - min(used):.1f}",
        f"{sum(len(each.arrivals) for each in visitors) / sum(each.iteration + 1 for each in visitors):.0%}",
        f"{sum(each.new_parts for each in visitors) / sum(len(each.arrivals) for each in visitors):.0%}",
        f"{statistics.median(rates):.1f}, {min(rates):.1f}",
        verdict(str(target), min(rates) >= target) if target else "",
    )


async def classes(address, server, sizes):
    heading(
        "Visitors who press Run at once, spread over five pages; every other one has a seed of their own",
        "visitors",
        "same factors as alone",
        "saw only their own run",
        "seconds to the first frame (median, most)",
        "seconds in all (median, most)",
        "server's CPU seconds",
        "iterates seen",
        "frames whose parts changed too",
        "frames a second each (median, least)",
        "target",
    )
    for path in PAGES:  # imports and kernels
        async with Visitor(address, path) as visitor:
            visitor.values |= {"Pace": "Full speed", "Iterations": 5}
            await visitor.run()
    for size in sizes:
        if size == 1:
            for path in PAGES:
                row(f"1, on {path}", *await lecture(address, server, [(path, 0)]))
        else:
            seats = [(list(PAGES)[seat % len(PAGES)], seat * (seat % 2)) for seat in range(size)]
            row(size, *await lecture(address, server, seats))


async def runs_in_a_row(address, server):
    heading("Runs in a row on the faces page, at full speed", "after", "server memory (MB)")
    async with Visitor(address, "faces") as visitor:
        visitor.values |= {"Pace": "Full speed", "Iterations": 40}
        for count in range(1, RUNS + 1):
            await visitor.run()
            if count in (10, 50, 100, 150, RUNS):
                row(count, f"{psutil.Process(server.pid).memory_info().rss / 2**20:.0f}")


async def main(sizes):
    with dashboard(app=Path(__file__).with_name("classroom_server.py")) as (address, server):
        async with asyncio.timeout(PATIENCE_SECONDS):
            await classes(address, server, sizes or CLASSES)
    if not sizes:
        with dashboard() as (address, server):
            await runs_in_a_row(address, server)


if __name__ == "__main__":
    asyncio.run(main([int(size) for size in sys.argv[1:]]))
