import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from reference import divergence, model

FOLDER = Path(__file__).parent / "golden"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))
X, W0, H0 = (np.load(FOLDER / "problem.npz")[name] for name in ("X", "W0", "H0"))


def name(case):
    return "-".join(map(str, [case["algorithm"], *case["params"].values()]))


def run(case, X, start, iterations, dtype="float64"):
    return nmfscope.factorize(
        X,
        4,
        algorithm=case["algorithm"],
        init=start,
        max_iter=int(iterations),
        tol=0,
        dtype=dtype,
        **case["params"],
    )


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-6), ("float32", 1e-3)])
@pytest.mark.parametrize("case", CASES, ids=name)
def test_reaches_the_golden_values(case, dtype, tolerance, storage):
    for iterations, expected in case["divergence_after"].items():
        result = run(case, storage(X), (W0, H0), iterations, dtype)
        assert divergence(X, model(result), case["params"]["beta"]) == pytest.approx(expected, rel=tolerance)
        assert result.fit[-1] == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("on_w", "on_h"), [(1e9, 1), (1, 1e-9), (1e5, 1e5)])
@pytest.mark.parametrize("case", CASES, ids=name)
def test_holds_when_x_and_the_start_are_scaled(case, on_w, on_h):
    result = run(case, X * on_w * on_h, (W0 * on_w, H0 * on_h), 30)
    reached = divergence(X, model(result) / (on_w * on_h), case["params"]["beta"])
    assert reached == pytest.approx(case["divergence_after"]["30"], rel=1e-6)
