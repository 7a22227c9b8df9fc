"""Runs the NMF tests that ship inside the installed scikit-learn against our classes, and counts them.

python tests/scikit_learn_suite.py [arguments of pytest]
"""

import inspect
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import sklearn.decomposition

import nmfscope

NAMES = ("NMF", "MiniBatchNMF", "non_negative_factorization")
# The differences that docs/library.md lists.
DELIBERATE = {
    "test_nmf_custom_init_dtype_error": "a start of another type is converted, not refused",
    "test_minibatch_nmf_partial_fit": "it holds only if both estimators overwrite the one H that they were given",
}


class Tally:
    """Leaves out the tests of scikit-learn's private helpers, which would pass without running our code."""

    def __init__(self):
        self.outcomes, self.failed, self.left_out = Counter(), Counter(), 0

    def pytest_collection_modifyitems(self, items):
        def is_ours(item):
            body = inspect.getsource(item.function)
            return any(f"{name}(" in body for name in (*NAMES, "Estimator")) or NAMES[2] in body

        for item in items:
            assert all(getattr(item.module, name) is getattr(nmfscope, name) for name in NAMES)
        self.left_out = sum(not is_ours(item) for item in items)
        items[:] = filter(is_ours, items)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            self.outcomes[report.outcome] += 1
        if report.failed:
            self.failed[report.nodeid.split("::")[-1].partition("[")[0]] += 1


def main(arguments):
    for name in NAMES:
        setattr(sklearn.decomposition, name, getattr(nmfscope, name))
    tests, tally = Path(sklearn.decomposition.__file__).parent / "tests" / "test_nmf.py", Tally()
    with tempfile.TemporaryDirectory() as folder:
        (settings := Path(folder, "pytest.ini")).touch()
        quiet = ["-q", "--tb=short", "--disable-warnings", "-p", "no:cacheprovider", "--noconftest"]
        pytest.main([str(tests), "-c", str(settings), *quiet, *arguments], [tally])
    print(
        f"scikit-learn {sklearn.__version__}: {tally.outcomes['passed']} of {tally.outcomes.total()} pass. "
        f"{tally.left_out} more test only its private helpers, and were left out."
    )
    for name, count in tally.failed.items():
        print(f"{name} ({count}): {DELIBERATE.get(name, 'NOT EXPECTED')}")
    return int(not tally.outcomes["passed"] or bool(tally.failed.keys() - DELIBERATE.keys()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
