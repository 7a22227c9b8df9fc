"""BLAS is held to one thread, and given its threads back, whichever thread begins or ends a step."""

from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from nmfscope.solvers import blas


def counts():
    return {library.get_num_threads() for library in blas._libraries()}


def test_steps_in_other_threads_hold_it_and_give_it_back():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as other:
        with blas.single_threaded_blas():
            pass
        before, here, there = counts(), blas.single_threaded_blas(), blas.single_threaded_blas()
        other.submit(there.__enter__).result()
        during = counts()
        with here:
            other.submit(there.__exit__, None, None, None).result()
        assert during <= {1} and counts() == before
