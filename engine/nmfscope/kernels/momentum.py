"""The point that an extrapolated multiplicative step starts from. It must stay positive."""

from typing import Any

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import inline, kernel
from nmfscope.kernels.vectors import lanes, load, load_first, no_less, store, store_first

Move = tuple[Array, Array, float, float]  # a factor, the one before, and the weights of its rises and falls


@inline
def ahead(now: Any, before: Any, rise_weight: float, fall_weight: float) -> Any:
    """For vectors. A rise is added on. A fall divides instead, so that the point never reaches zero."""
    point = now + no_less(now - before, 0) * rise_weight
    if fall_weight:
        return point * (now / no_less(now + no_less(before - now, 0) * fall_weight, 1e-30))
    return point


@kernel
def move_ahead(move: Move, out: Array) -> None:
    """On flat arrays."""
    now, before, rise_weight, fall_weight = move
    whole = out.size - out.size % lanes(out)
    for i in range(0, whole, lanes(out)):
        store(out, i, ahead(load(now, i), load(before, i), rise_weight, fall_weight))
    rest = out.size - whole
    last = ahead(load_first(now, whole, rest), load_first(before, whole, rest), rise_weight, fall_weight)
    store_first(out, whole, rest, last)
