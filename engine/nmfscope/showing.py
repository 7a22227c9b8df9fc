"""`show`: a dashboard on this machine, with the caller's data or run in it.

They are handed over as a file in a private folder, and the link carries the file's unguessable name.
"""

import atexit
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import warnings
import webbrowser
from contextlib import suppress
from pathlib import Path
from runpy import run_path
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.loading import load
from nmfscope.errors import InputError
from nmfscope.limits import variable
from nmfscope.locate import app_root
from nmfscope.runs.result import Result
from nmfscope.runs.saved import save_data
from nmfscope.studies.separations.separation import Separation

_LOOPBACK = "127.0.0.1"
_STARTING_SECONDS = 120


class _Server:
    """It ends when its input closes, and so with this process, however that ends."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="nmfscope-shown-"))
        with socket.socket() as probe:
            probe.bind((_LOOPBACK, 0))
            self.port = probe.getsockname()[1]
        flags = [f"--address={_LOOPBACK}", f"--port={self.port}", "--no-browser"]
        with (self.folder / "log").open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "nmfscope", *flags],
                env=os.environ | {variable("handed"): str(self.folder)},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # out of reach of a notebook's interrupt
            )
        atexit.register(self.close)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _STARTING_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection((_LOOPBACK, self.port), 1):
                return
            time.sleep(0.05)
        ending = (self.folder / "log").read_text("utf-8", "replace").strip()[-600:]
        self.close()
        raise RuntimeError(f"The dashboard did not start. Run `nmfscope` in a terminal to see why. {ending}")

    def close(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


_servers: list[_Server] = []
_starting = threading.Lock()


def _server() -> _Server:
    with _starting:
        if not _servers or _servers[-1].process.poll() is not None:
            _servers.append(_Server())
        return _servers[-1]


def _hand_over(shown: Data | Result, folder: Path) -> str:
    name = secrets.token_hex(16)
    if isinstance(shown, Data):
        save_data(shown, folder / f"{name}.data")
        return name
    try:
        shown.save(folder / f"{name}.nmf")
    except InputError as error:
        shown.save(folder / f"{name}.nmf", include_data=False)
        warnings.warn(f"The run is shown without its data. {error}", UserWarning, stacklevel=3)
    return name


def show(data_or_result: Any, *, browser: bool = True, wait: bool | None = None) -> str:
    """Open data, a result or a separation in the dashboard, and return the address.

    Anything else is loaded first, as by `load`. The dashboard listens on this machine only, and lasts as long as
    this program. `wait` holds the program until Ctrl+C. By default, only a script at a terminal waits, at its end.
    """
    shown = data_or_result.result if isinstance(data_or_result, Separation) else data_or_result
    shown = shown if isinstance(shown, Data | Result) else load(shown)
    kind, server = (shown if isinstance(shown, Data) else shown.data).kind, _server()
    page = run_path(str(app_root() / "pages" / "ui" / "site.py"))["DATA_PAGES"][kind].path
    address = f"http://{_LOOPBACK}:{server.port}/{page}?open={_hand_over(shown, server.folder)}"
    server.wait_until_ready()
    if browser:
        webbrowser.open(address)
    atexit.unregister(_wait)
    if wait:
        _wait(server, address)
    elif wait is None and _is_script_at_a_terminal():
        atexit.register(_wait, server, address)
    return address


def _is_script_at_a_terminal() -> bool:
    is_interactive = hasattr(sys, "ps1") or sys.flags.interactive or "IPython" in sys.modules
    return bool(not is_interactive and sys.stdin and sys.stdin.isatty())


def _wait(server: _Server, address: str) -> None:
    print(f"The dashboard is at {address}. Press Ctrl+C to go on.", file=sys.stderr)
    with suppress(KeyboardInterrupt):
        while server.process.poll() is None:
            time.sleep(0.2)
