"""Twenty visitors at once, then 200 runs in a row, against a server of our own on loopback.

Twenty real browsers would measure the browsers. Each visitor here speaks Streamlit's websocket
protocol as a browser does, and asks for a frame on every tick whether or not the last one has come.
"""

import asyncio
import hashlib
import json
import statistics
import sys
import time
import urllib.request
from pathlib import Path
from urllib.parse import parse_qs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import psutil
import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import nmfscope
from chromium import dashboard
from measuring import heading, row
from nmfscope.domains.registry import samples

VISITORS, RUNS, PATIENCE_SECONDS = 20, 200, 600
PAGES = {
    "hyperspectral": "indian-pines",
    "faces": "orl-faces",
    "documents": "state-of-the-union",
    "audio": "piano",
    "matrix": "bike-hires",
}


class Visitor:
    def __init__(self, address, path):
        self.address, self.path = address, path
        self.widgets, self.values, self.query = {}, {}, ""
        self.page_hash, self.ticker = "", None
        self.frames, self.runs_seen, self.done = [], set(), set()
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
        self.listener.cancel()
        await self.socket.close()

    async def rerun(self, press=None, fragment=""):
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.page_script_hash, state.query_string = self.path, self.page_hash, self.query
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        for label, value in self.values.items():
            widget = state.widget_states.widgets.add(id=self.widgets[label])
            if isinstance(value, str):
                widget.string_array_value.data.append(value)
            else:
                widget.double_value = value
        if press:
            state.widget_states.widgets.add(id=self.widgets[press], trigger_value=True)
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
                self.note(name, getattr(message.delta.new_element, name))

    def note(self, name, element):
        if name in ("button", "number_input", "button_group"):
            self.widgets[element.label] = element.id
        elif name == "bidi_component" and (data := json.loads(element.json))["iteration"] is not None:
            self.runs_seen.add(data["revision"])
            self.frames += [(time.perf_counter(), stage["iteration"]) for stage in (*data["lead_up"], data)]
            if data["status"]["state"] == "done":
                self.done.add(data["revision"])

    async def run(self):
        finished = len(self.done)
        await self.rerun(press="Run")
        while len(self.done) == finished:
            self.page_drawn.clear()
            await self.page_drawn.wait()
        return parse_qs(self.query)["run"][0]

    def frame_rate(self):
        return len({iteration for _, iteration in self.frames}) / (self.frames[-1][0] - self.frames[0][0])


def alone(path, seed):
    data = nmfscope.load(f"sample:{PAGES[path]}")
    result = nmfscope.factorize(data, samples()[PAGES[path]].rank, seed=seed, tol=0)
    return hashlib.sha256(result.W.tobytes() + result.H.tobytes()).hexdigest()


async def lecture(address, count):
    together = asyncio.Barrier(count)

    async def attend(seed):
        async with Visitor(address, list(PAGES)[seed % len(PAGES)]) as visitor:
            visitor.values["Seed"] = seed
            await together.wait()
            started = time.perf_counter()
            run = await visitor.run()
            finished = time.perf_counter()
            await asyncio.sleep(3)  # frames that had queued up would still be arriving
            return visitor, run, finished - started, sum(at > finished for at, _ in visitor.frames)

    visitors, runs, times, late = zip(*await asyncio.gather(*map(attend, range(count))), strict=True)
    found = [urllib.request.urlopen(f"{address}/fingerprint/{run}").read().decode() for run in runs]
    same = sum(each == alone(visitors[seed].path, seed) for seed, each in enumerate(found))
    apart = sum(visitor.runs_seen == {run} for visitor, run in zip(visitors, runs, strict=True))
    rate = statistics.median(visitor.frame_rate() for visitor in visitors)
    row(
        count,
        f"{same} of {count}",
        f"{apart} of {count}",
        f"{statistics.median(times):.0f}, {max(times):.0f}",
        f"{rate:.1f}",
        max(late),
    )


async def runs_in_a_row(address, server):
    heading("Runs in a row on the faces page, at full speed", "after", "server memory (MB)")
    async with Visitor(address, "faces") as visitor:
        visitor.values |= {"Pace": "Full speed", "Iterations": 40}
        for count in range(1, RUNS + 1):
            await visitor.run()
            if count in (10, 50, 100, 150, RUNS):
                row(count, f"{psutil.Process(server.pid).memory_info().rss / 2**20:.0f}")


async def main():
    with dashboard(app=Path(__file__).with_name("classroom_server.py")) as (address, server):
        async with asyncio.timeout(PATIENCE_SECONDS):
            await runs_in_a_row(address, server)
            heading(
                "Visitors who press Run at once, spread over the five pages",
                "visitors",
                "same factors as alone",
                "saw only their own run",
                "seconds (median, most)",
                "frames a second each",
                "frames after the end",
            )
            for count in (1, 5, VISITORS):
                await lecture(address, count)


if __name__ == "__main__":
    asyncio.run(main())
