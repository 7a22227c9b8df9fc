"""The executor for a Dask cluster."""

import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from nmfscope.errors import InputError
from nmfscope.studies.tasks import Outcome, Watch, Work, ignore
from nmfscope.workers import Lookout, check_versions, gather, in_this_version

try:
    import distributed
except ImportError:
    raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None

_PATIENCE_SECONDS = 10


class _Shared(distributed.WorkerPlugin):
    """Reaches each worker once, late ones too. Scattered data can be lost with the worker that holds it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _on_worker(work: Work, shared_name: str, index: int, task: Any) -> Outcome:
    worker = distributed.get_worker()
    shared = worker.plugins[shared_name]
    assert isinstance(shared, _Shared)
    return Outcome(index, work(shared.value, task, ignore), f"worker {worker.name}")


@dataclass(frozen=True)
class Cluster:
    address: str

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], watch: Watch | None = None
    ) -> Iterator[Outcome]:
        name = f"nmfscope-{uuid.uuid4().hex}"
        with self._connect() as client:
            check_versions(client)
            try:
                client.register_plugin(_Shared(shared), name=name)
                submit = partial(client.submit, in_this_version(_on_worker), pure=False)
                waiting, lookout = [submit(work, name, *each) for each in enumerate(tasks)], Lookout(client)
                while waiting:
                    for future in [future for future in waiting if future.done()]:
                        yield gather(client, [future])[0]
                        waiting.remove(future)
                    lookout()
                    if watch:
                        watch(None, None)
                    time.sleep(0.05)
            except (distributed.KilledWorker, distributed.CancelledError, OSError, ImportError) as error:
                raise InputError(
                    f"The cluster at {self.address} could not finish ({error}). Check that it is up, and that "
                    "its workers have this version of nmfscope and enough memory."
                ) from None
            finally:
                if client.status == "running":
                    with suppress(ValueError):  # the data could not be sent
                        client.unregister_worker_plugin(name)

    def _connect(self) -> Any:
        try:
            client = distributed.Client(self.address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answered at {self.address} ({error}). Start one with `dask scheduler`, "
                "or leave the scheduler out to run on this machine."
            ) from None
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE_SECONDS)
        except TimeoutError:
            client.close()
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {self.address}`."
            ) from None
        return client
