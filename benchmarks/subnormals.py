"""Would the processor's flush mode gain anything? The mode belongs to a thread, so this runs on one."""

import ctypes
import os
import platform
from contextlib import contextmanager
from functools import partial

from measuring import heading, median_ratio, ours, problem, row

FLUSH = 0x8040  # subnormal operands and results count as zero
MET_A_SUBNORMAL = 0x2  # stays set until cleared
ITERATIONS = 300


@contextmanager
def control_bits(bits):
    """Sets bits of MXCSR, the last word of glibc's floating-point environment. Yields a reader of it."""
    library, before, now = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()

    def read():
        library.fegetenv(now)
        return now[7]

    library.fegetenv(before)
    now[7] = read() & ~MET_A_SUBNORMAL | bits
    library.fesetenv(now)
    try:
        yield read
    finally:
        library.fesetenv(before)


def with_bits(bits, call):
    with control_bits(bits) as read:
        call()
        return bool(read() & MET_A_SUBNORMAL)


def main():
    os.environ["NMFSCOPE_THREADS"] = "1"
    heading(
        f"Flushing subnormals, {ITERATIONS} iterations",
        "problem",
        "loss",
        "met one",
        "time with over without",
    )
    for case in map(problem, ("Pines", "CBCL", "hitech")):
        for beta in (1.0, 2.0):
            call = ours(case, case.start(), beta=beta, max_iter=ITERATIONS)
            flushed, plain = (partial(with_bits, bits, call) for bits in (FLUSH, 0))
            row(
                case.name,
                f"β = {beta:g}",
                "yes" if plain() else "no",
                f"{median_ratio(flushed, plain, 5):.2f}",
            )


if __name__ == "__main__":
    if (platform.machine(), platform.libc_ver()[0]) == ("x86_64", "glibc"):
        main()
    else:
        print("The trial of the flush mode needs x86-64 and glibc.")
