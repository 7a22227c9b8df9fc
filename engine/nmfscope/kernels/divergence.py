"""The beta-divergence and its derivatives, entry by entry, in loops that vectorise.

The C library's log and pow take one number at a time, which would cost more than an iteration.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TINY, inline, intrinsic, refcount_free
from nmfscope.kernels.vectors import call_llvm


@intrinsic
def like(_: Any, reference: Any, value: Any) -> Any:
    """`value` in the precision of `reference`. A bare literal would turn a float32 loop into float64."""
    return reference(reference, reference), lambda context, builder, signature, values: values[1]


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    result = x.type(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        product = builder.fmul(result, x, flags=("contract",))
        result = builder.fadd(product, x.type(coefficient), flags=("contract",))
    return result


@intrinsic
def log_ratio(_: Any, x: Any, y: Any) -> Any:
    """log(x / y) in one division, for positive normal numbers: e log 2 + 2 atanh((x - z) / (x + z)).

    z = y 2^e is within a factor of 1.5 of x. A float's bits are nearly its logarithm, so their difference gives e.
    """
    single = x.bitwidth == 32

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, integer, mantissa_bits = values[0].type, ir.IntType(x.bitwidth), 23 if single else 52
        x_bits, y_bits = (builder.bitcast(each, integer) for each in values)
        apart = builder.add(builder.sub(x_bits, y_bits), integer(1 << mantissa_bits - 1))
        exponent = builder.ashr(apart, integer(mantissa_bits))
        z = builder.bitcast(builder.add(y_bits, builder.shl(exponent, integer(mantissa_bits))), real)
        s = builder.fdiv(builder.fsub(values[0], z, flags=("nsz",)), builder.fadd(values[0], z))
        series = _polynomial(
            builder, builder.fmul(s, s), [2 / (2 * k + 1) for k in range(5 if single else 11)]
        )
        doublings = builder.sitofp(exponent if single else builder.trunc(exponent, ir.IntType(32)), real)
        return builder.fadd(builder.fmul(doublings, real(math.log(2))), builder.fmul(s, series))

    return x(x, x), generate


@inline
def log(x: float) -> float:
    return log_ratio(x, like(x, 1))


@intrinsic
def exp(_: Any, x: Any) -> Any:
    """2^e times the Taylor series of the rest. Underflows to zero and overflows to infinity."""
    single = x.bitwidth == 32

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, integer, bias = values[0].type, ir.IntType(x.bitwidth), 127 if single else 1023
        doublings = builder.fmul(values[0], real(1 / math.log(2)))
        whole = call_llvm(builder, f"llvm.rint.f{x.bitwidth}", real, [doublings])
        rest = builder.fsub(doublings, whole)
        whole = builder.select(builder.fcmp_ordered(">", whole, real(-bias)), whole, real(-bias))
        whole = builder.select(builder.fcmp_ordered("<", whole, real(bias + 1)), whole, real(bias + 1))
        biased = builder.add(builder.fptosi(whole, integer), integer(bias))
        scale = builder.bitcast(builder.shl(biased, integer(23 if single else 52)), real)
        terms = [math.log(2) ** k / math.factorial(k) for k in range(8 if single else 14)]
        return builder.fmul(scale, _polynomial(builder, rest, terms))

    return x(x), generate


@inline
def at_least(value: float, floor: float) -> float:
    return like(value, floor) if value < like(value, floor) else value


@inline
def _if_present(x: float, value: float) -> float:
    return like(x, 0) if x < like(x, 0) else value


@refcount_free
def gradient_terms(x: Array, y: Array, other: Array, beta: float) -> None:
    """y <- x y^(beta - 2) and other <- y^(beta - 1), both zero where x is absent."""
    one = x.dtype.type(1)
    if beta == 1:
        for i in range(x.size):
            y[i], other[i] = _if_present(x[i], x[i]) / at_least(y[i], TINY), _if_present(x[i], one)
    elif beta == 2:
        for i in range(x.size):
            y[i], other[i] = _if_present(x[i], x[i]), _if_present(x[i], y[i])
    elif beta == 0.5:
        for i in range(x.size):
            inverse = _if_present(x[i], one) / np.sqrt(at_least(y[i], TINY))
            y[i], other[i] = x[i] * inverse * inverse * inverse, inverse
    elif beta == 0:
        for i in range(x.size):
            inverse = _if_present(x[i], one) / at_least(y[i], TINY)
            y[i], other[i] = x[i] * inverse * inverse, inverse
    else:
        for i in range(x.size):
            model = at_least(y[i], TINY)
            power = _if_present(x[i], exp(like(one, beta - 2) * log(model)))
            y[i], other[i] = x[i] * power, model * power


@refcount_free
def curvature_terms(x: Array, y: Array, other: Array) -> None:
    """y <- x / y and other <- x / y²: the slope and the curvature of KL."""
    for i in range(x.size):
        inverse = _if_present(x[i], x.dtype.type(1)) / at_least(y[i], TINY)
        y[i], other[i] = x[i] * inverse, x[i] * inverse * inverse


@refcount_free
def divergence_sum(x: Array, y: Array, beta: float) -> float:
    """The sum of d_beta(x, y) over the entries present, in forms that keep their digits when y is near x."""
    total, one, two = x.dtype.type(0), x.dtype.type(1), x.dtype.type(2)
    if beta == 2:
        for i in range(x.size):
            gap = _if_present(x[i], x[i] - y[i])
            total += gap * gap
        return total / 2
    if beta == 1.5:
        for i in range(x.size):
            a, b = np.sqrt(abs(x[i])), np.sqrt(y[i])
            total += _if_present(x[i], (a - b) * (a - b) * (two * a + b))
        return total * (2 / 3)
    if beta == 1:
        for i in range(x.size):
            value, model = at_least(x[i], 1e-30), at_least(y[i], TINY)
            total += _if_present(x[i], _minus(value * log_ratio(value, model), _minus(value, model)))
        return total * 1.0
    if beta == 0:
        for i in range(x.size):
            q = abs(x[i]) / at_least(y[i], TINY)
            total += _if_present(x[i], _minus(q - one, log(q)))
        return total * 1.0
    power = like(one, beta)
    for i in range(x.size):
        model = at_least(y[i], TINY)
        q = abs(x[i]) / model
        q_power = exp(power * log(q)) if q > like(q, 1e-37) else like(q, 0)
        total += _if_present(x[i], exp(power * log(model)) * _minus(_minus(q_power, one), power * (q - one)))
    return total / (beta * (beta - 1))


@intrinsic
def _minus(_: Any, a: Any, b: Any) -> Any:
    """A subtraction that stays where it is written, when the sums around it are reordered."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Numba adds its fast-math flags only to instructions that have none.
        return builder.fsub(values[0], values[1], flags=("nsz",))

    return a(a, a), generate
