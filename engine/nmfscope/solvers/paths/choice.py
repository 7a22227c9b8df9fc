"""The path of one call. Numba is stopped just before it would compile, so a kernel is used only if it is cached."""

import logging
import os
from collections.abc import Callable
from contextvars import ContextVar
from enum import StrEnum
from functools import cache, wraps
from typing import Any, TypeVar, cast

from numba.core import event

from nmfscope.errors import InputError
from nmfscope.kernels.compiling import cache_folder
from nmfscope.solvers.paths.builder import BUILDER, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

VARIABLE = "NMFSCOPE_KERNELS"


class Path(StrEnum):
    AUTO = "auto"  # a kernel if it is in the cache, and otherwise its twin
    COMPILED = "compiled"  # wait for the compiler
    NUMPY = "numpy"


class Way:
    """The path that calls take inside `with way:`, and how many of them have lacked a kernel."""

    def __init__(self, path: Path) -> None:
        self.path, self.misses = path, 0

    def __enter__(self) -> None:
        _ways.set((*_ways.get(), self))

    def __exit__(self, *_: object) -> None:
        _ways.set(_ways.get()[:-1])


_ways: ContextVar[tuple[Way, ...]] = ContextVar("ways", default=())


def current_way() -> Way | None:
    return ways[-1] if (ways := _ways.get()) else None


def asked_path() -> Path:
    text = os.environ.get(VARIABLE) or Path.AUTO
    try:
        return Path(text)
    except ValueError:
        raise InputError(f"{VARIABLE} is {text!r}. Set it to auto, compiled or numpy, or unset it.") from None


def worth_asking_numba() -> bool:
    """It takes half a second to wake, even if only to find its cache empty."""
    folder = cache_folder()
    return BUILDER.pays or bool(folder and next(folder.glob("*.nbi"), None))


def _usual_way() -> Way:
    path = asked_path()
    return Way(Path.NUMPY if path is Path.AUTO and not worth_asking_numba() else path)


def or_numpy(twin: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a function that calls kernels. It must change none of its arguments before the last kernel begins."""

    def decorate(compiled: Function) -> Function:
        @wraps(compiled)
        def either(*arguments: Any, **options: Any) -> Any:
            way = ways[-1] if (ways := _ways.get()) else _usual_way()
            while way.path is not Path.NUMPY:
                _attempts.append(None)
                try:
                    return compiled(*arguments, **options)
                except _NotBuilt as lack:
                    kernel = lack.args[0]
                finally:
                    _attempts.pop()
                if way.path is Path.AUTO:
                    for each in ways:
                        each.misses += 1
                    BUILDER.want(kernel)
                    break
                _compile_now(kernel)
            return twin(*arguments, **options)

        return cast(Function, either)

    return decorate


class _NotBuilt(Exception):
    pass


_attempts: list[None] = []  # of all threads, as a call's kernel also runs on the pool's
_compiling = ContextVar("compiling", default=False)


class _Refusal(event.Listener):
    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if _attempts and not _compiling.get() and str(function.__module__).startswith("nmfscope.kernels."):
            raise _NotBuilt(Kernel(function.__module__, function.__name__, tuple(started.data["args"])))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Refusal())


def _compile_now(kernel: Kernel) -> None:
    _announce_the_wait()
    token = _compiling.set(True)
    try:
        kernel.compile()
    finally:
        _compiling.reset(token)


@cache
def _announce_the_wait() -> None:
    logging.getLogger("nmfscope").warning(
        "NMF Scope is compiling its kernels for this processor. That takes up to a minute, and they are kept."
    )
