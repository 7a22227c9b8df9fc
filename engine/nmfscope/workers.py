"""What every use of a Dask cluster checks: that it has workers, and that they run this version."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from nmfscope.errors import InputError

PATIENCE_SECONDS = 30.0  # without any worker: time for a supervisor to bring one back


def _version() -> str:
    return str(import_module("nmfscope").__version__)


def _mismatch(worker: str, version: str | None, ours: str) -> InputError:
    has = f"has nmfscope {version}" if version else "does not have nmfscope"
    return InputError(
        f"The worker at {worker} {has}, and this machine has {ours}, so their numbers could differ. "
        f"Install nmfscope {ours} on every worker, and restart them."
    )


def check_versions(client: Any) -> None:
    def version() -> str | None:  # local, so that it travels whole to a worker that lacks this module
        try:
            return str(import_module("nmfscope").__version__)
        except (ImportError, AttributeError):
            return None

    for worker, found in client.run(version, on_error="ignore").items():
        if found != _version():
            raise _mismatch(worker, found, _version())


def in_this_version(work: Callable[..., Any]) -> Callable[..., Any]:
    """For a task, whose worker may have joined since the others were checked."""
    return partial(_in_version, _version(), work)


def _in_version(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    if version != _version():
        from distributed import get_worker

        raise _mismatch(get_worker().address, _version(), version)
    return work(*arguments)


class Lookout:
    """Call it while waiting for tasks. It raises once the cluster has been without workers for too long."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.asked_at = self.seen_at = time.monotonic()

    def __call__(self) -> None:
        now = time.monotonic()
        if now - self.asked_at < PATIENCE_SECONDS / 30:
            return
        self.asked_at = now
        if self.client.nthreads():
            self.seen_at = now
        elif now - self.seen_at > PATIENCE_SECONDS:
            raise InputError(
                f"The cluster has had no workers for {PATIENCE_SECONDS:g} s. Look in their logs for why they "
                f"ended, start some with `dask worker {self.client.scheduler.address}`, and run again."
            )


def gather(client: Any, futures: list[Any]) -> list[Any]:
    """As the client's own, which would wait for ever once the workers are gone."""

    async def begin() -> list[Any]:
        return [asyncio.ensure_future(client.gather(futures, asynchronous=True))]

    lookout, gathering = Lookout(client), client.sync(begin)
    try:
        while not client.sync(asyncio.wait, gathering, timeout=0.2)[0]:
            lookout()
        return gathering[0].result()
    finally:
        if not gathering[0].done():
            client.loop.add_callback(gathering[0].cancel)
