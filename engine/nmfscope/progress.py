"""Progress on the command line."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tqdm import tqdm

from nmfscope.blocks import watching_passes

_SECONDS_A_LINE = 5.0


@contextmanager
def progress_bar(name: str, logged_after: float | None = None) -> Iterator[Callable[..., None]]:
    """A function to call with the share done, and perhaps another name.

    The bar shows only on a terminal. Elsewhere, work that outlasts `logged_after` seconds gets a line now and then.
    """
    said, due = "", time.monotonic() + (math.inf if logged_after is None else logged_after)
    shape = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=1000, desc=name, disable=None, leave=False, bar_format=shape) as bar:

        def report(done: float, text: str = name) -> None:
            nonlocal said, due
            line = f"{text}: {done:.0%}"
            if not bar.disable:
                bar.set_description_str(text, refresh=False)
                bar.update(round(1000 * done) - bar.n)
            elif line != said and (time.monotonic() >= due or (said and done == 1)):
                print(line, file=sys.stderr, flush=True)
                said, due = line, time.monotonic() + _SECONDS_A_LINE

        yield report


@contextmanager
def passes_shown(name: str, logged_after: float | None) -> Iterator[None]:
    """For work whose time goes into passes over a large X. Without `logged_after`, X is small."""
    with ExitStack() as stack:
        if logged_after is not None:
            stack.enter_context(watching_passes(stack.enter_context(progress_bar(name, logged_after))))
        yield
