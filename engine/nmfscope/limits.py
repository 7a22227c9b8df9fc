"""Limits and server settings. An environment variable NMFSCOPE_<NAME> overrides each."""

import os

from nmfscope.errors import InputError

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

DEFAULTS = {
    "max_upload_bytes": 2**30,
    "max_values": 500_000_000,
    "held_values": 100_000_000,
    "max_archive_members": 50_000,
    "max_unpacked_bytes": 4 * 2**30,
    "max_rank": 256,
    "threads": _CORES,
    "runs_at_once": _CORES,
    "memory_bytes": 4 * 2**30,
    "pause_after_seconds": 120,
    "expire_after_seconds": 86_400,
}


def variable(name: str) -> str:
    return f"NMFSCOPE_{name.upper()}"


def limit(name: str) -> int:
    text = os.environ.get(variable(name))
    if not text:
        return DEFAULTS[name]
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise InputError(f"{variable(name)} is {text!r}. Set it to a number, or unset it.") from None
