"""Compiles kernels into Numba's cache, in a process of its own.

A thread would hold Python's lock for most of that time, and stall the run that it is meant to help.
"""

import atexit
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
from importlib import import_module
from typing import Any, NamedTuple

from nmfscope.kernels.compiling import cache_folder, cache_variables

_PAYS_FROM_SECONDS = 1.0  # of solving without the kernels. A script that needs less is left in peace.


class Kernel(NamedTuple):
    """One of them, for one set of argument types."""

    module: str
    name: str
    types: tuple[Any, ...]

    def compile(self) -> None:
        getattr(import_module(self.module), self.name).compile(self.types)


class Builder:
    def __init__(self) -> None:
        self._forget()
        atexit.register(self.end)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._wanted: list[Kernel] = []
        self._asked: set[Kernel] = set()  # each once only, so that one that fails is not tried for ever
        self._process: subprocess.Popen[bytes] | None = None
        self._seconds = 0.0
        self._has_warned = False

    @property
    def pays(self) -> bool:
        return self._seconds >= _PAYS_FROM_SECONDS

    def insist(self) -> None:
        """For a program that will run for long."""
        self._seconds += _PAYS_FROM_SECONDS

    def want(self, kernel: Kernel) -> None:
        with self._lock:
            if kernel not in self._asked:
                self._asked.add(kernel)
                self._wanted.append(kernel)

    def count(self, seconds: float) -> None:
        """Time spent without a kernel. Once there is enough of it, those wanted are built."""
        self._seconds += seconds
        with self._lock:
            if self._process and self._process.poll() is not None:
                if self._process.returncode > 0:
                    self._warn(f"the compiler's process ended with status {self._process.returncode}")
                self._process = None
            if self.pays and self._wanted and not self._process:
                kernels, self._wanted = self._wanted, []
                self._start(kernels)

    def finish(self) -> bool:
        """Wait for the kernels that are being built, or else for those wanted. False if there were none."""
        self.count(0.0)
        if process := self._process:
            process.wait()
        return process is not None

    def end(self) -> None:
        """Nothing outlives the program. Each kernel that was finished stays in the cache."""
        with self._lock:
            self._seconds = -math.inf
            if process := self._process:
                process.kill()
                process.wait()

    def _start(self, kernels: list[Kernel]) -> None:
        if not cache_folder():
            return self._warn("there is no folder to write them to")
        if getattr(sys, "frozen", False) or not sys.executable:
            return self._warn("there is no Python to start")
        variables = {**os.environ, **cache_variables(), "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        try:
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=variables,
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
            assert process.stdin
            with process.stdin:
                pickle.dump(kernels, process.stdin)
        except OSError as error:
            self._warn(str(error))

    def _warn(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("nmfscope").warning(
                f"NMF Scope can't compile its kernels in the background ({cause}), and goes on in NumPy, which is "
                "slower. Set NUMBA_CACHE_DIR to a folder that can be written, or NMFSCOPE_KERNELS=compiled to "
                "wait for the compiler."
            )


BUILDER = Builder()

if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    for each in pickle.load(sys.stdin.buffer):
        each.compile()
