"""What the program that started this server has handed to it, with `nmfscope.show`."""

import os
import re
import shutil
import signal
import threading
import time
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from nmfscope.errors import InputError
from nmfscope.limits import variable

if TYPE_CHECKING:
    from nmfscope.domains.data import Data
    from nmfscope.runs.result import Result

_data: "WeakValueDictionary[str, Data]" = WeakValueDictionary()  # by name, while a page holds it


@cache
def end_with_the_caller() -> None:
    """The caller holds our input open. Even if it is killed, neither the server nor its data stays behind."""
    if not (folder := os.environ.get(variable("handed"))):
        return
    # On Windows, waiting on the standard input itself would block the loading of libraries.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        if Path(folder).name.startswith("nmfscope-shown-"):
            shutil.rmtree(folder, ignore_errors=True)
        signal.raise_signal(signal.SIGINT)  # as Ctrl+C, which also ends the compiler
        time.sleep(3)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def handed(name: str) -> "Data | Result":
    from nmfscope.runs.result import open_run
    from nmfscope.runs.saved import read_data

    if (folder := os.environ.get(variable("handed"))) and re.fullmatch(r"[0-9a-f]{32}", name):
        if (path := Path(folder, f"{name}.nmf")).is_file():
            return open_run(path)
        if (path := Path(folder, f"{name}.data")).is_file():
            data = _data[name] = _data.get(name) or read_data(path)
            return data
    raise InputError("This server was handed no such data. Call nmfscope.show again.")


def handed_as(data: "Data | None") -> str:
    """Its name, by which a link brings it back after a reload; empty for any other data."""
    return next((name for name, each in list(_data.items()) if each is data), "")
