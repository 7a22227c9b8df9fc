"""Chooses where a set of tasks runs."""

import os

from nmfscope.limits import limit, variable
from nmfscope.studies.tasks import Executor, Threads


def executor(scheduler: str | None = None, timed: bool = False) -> Executor:
    """The cluster at this address or at NMFSCOPE_SCHEDULER, else threads: just one if tasks are `timed`."""
    if address := scheduler or os.environ.get(variable("scheduler")):
        from nmfscope.jobs.cluster import Cluster

        return Cluster(address)
    return Threads(1 if timed else limit("threads"))
