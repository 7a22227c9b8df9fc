"""NumPy serves until the kernels are compiled."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope.kernels import marking
from nmfscope.runs.plan import Plan
from nmfscope.solvers.methods.least_squares import solve_exactly
from nmfscope.solvers.paths import choice, route
from nmfscope.solvers.paths.builder import Builder
from nmfscope.solvers.paths.choice import Path, Way
from nmfscope.solvers.problems.preparing import mark_entries
from reference import low_rank, model


def stored(how):
    X = low_rank(70, 1100)
    some = np.random.default_rng(1).random(X.shape) < 0.3
    return {"dense": X, "gaps": np.where(some, np.nan, X), "sparse": sparse.csc_array(X * some)}[how]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("how", "algorithm", "beta"),
    [
        *((how, "mue", beta) for how in ("dense", "gaps") for beta in (0, 0.5, 1, 1.5, 2, 2.7)),
        *((how, name, 1) for how in ("dense", "sparse") for name in ("ccd", "fastmu", "minvol-mue")),
        *((how, name, 2) for how in ("dense", "sparse") for name in ("e-a-hals", "anls", "nenmf")),
        ("sparse", "mue", 1),
    ],
)
def test_both_paths_agree_to_rounding(how, algorithm, beta, dtype):
    results = []
    for path in (Path.COMPILED, Path.NUMPY):
        with Way(path):
            results.append(
                nmfscope.factorize(stored(how), 4, algorithm=algorithm, beta=beta, dtype=dtype, max_iter=4)
            )
    close = 2e-3 if dtype == "float32" else 1e-8
    assert results[1].H.dtype == results[0].H.dtype
    np.testing.assert_allclose(results[1].objective, results[0].objective, close)
    np.testing.assert_allclose(model(results[1]), model(results[0]), close, close)


@pytest.mark.parametrize("in_simplex", [False, True])
def test_exact_least_squares_agree_where_parts_repeat(in_simplex):
    W, X = low_rank(20, 6, 6), 4 * low_rank(20, 50, 9, seed=1)
    W[:, 5] = W[:, 0]
    fits = []
    for path in (Path.COMPILED, Path.NUMPY):
        with Way(path):
            fits.append(W @ solve_exactly(W.T @ W, W.T @ X, np.ones((6, 50)), in_simplex))
    np.testing.assert_allclose(*fits, atol=1e-6)


def test_a_kernel_that_is_not_cached_is_left_to_the_builder(monkeypatch):
    monkeypatch.setattr(choice, "BUILDER", builder := Builder())
    values = np.array([np.nan, 9, 0, 9, 2, 9])[::2]  # no run has strided values, so this is in no cache
    known = list(marking.mark_entries.signatures)
    with (way := Way(Path.AUTO)):
        assert mark_entries(values, 1e-9, 0.0) == (1, 1, 0, 4.0)
    assert way.misses == 1 and marking.mark_entries.signatures == known
    assert [each.name for each in builder._wanted] == ["mark_entries"]


@pytest.fixture
def built(monkeypatch):
    """The algorithms whose kernels count as built."""
    names, rehearse = set(), route.rehearse

    def pretend(rehearsal, path):
        return rehearse(rehearsal, Path.COMPILED) and rehearsal.sort[1][0] in names

    monkeypatch.setenv("NMFSCOPE_KERNELS", "auto")
    monkeypatch.setattr(route, "rehearse", pretend)
    monkeypatch.setattr(route, "BUILDER", Builder())
    monkeypatch.setattr(route, "_REVIEW_SECONDS", -1)
    return names


def test_a_run_and_its_twin_take_up_the_kernels_together(built):
    driver = Plan.of(low_rank(), 4, {"algorithm": "mue", "beta": 1, "max_iter": 20}).start()
    twin, paths = driver.branch(driver.settings.plain_twin()), []
    for name in ("", "mue", "mu"):
        built.add(name)
        driver.advance()
        paths.append({driver._route.path, twin._route.path})
    assert paths == [{Path.NUMPY}, {Path.NUMPY}, {Path.AUTO}]
    driver.finish()
    alone = nmfscope.factorize(low_rank(), 4, algorithm="mue", beta=1, max_iter=20)
    np.testing.assert_allclose(driver.frame.W, alone.W, 1e-9)


def test_a_race_keeps_to_one_path_and_says_which(built, monkeypatch):
    paths, after_step = set(), route.Route.after_step

    def spy(self, seconds):
        if any(sort[1][0] in ("hals", "anls") for sort in self._rehearsals):
            built.add("anls")  # the builder finishes mid-race
            paths.add(self.path)
        after_step(self, seconds)

    monkeypatch.setattr(route.Route, "after_step", spy)
    built.add("hals")
    for path, words in [
        (Path.NUMPY, "All entrants ran in NumPy"),
        (Path.COMPILED, "All entrants are compiled"),
    ]:
        paths.clear()
        race = nmfscope.race(low_rank(), 4, ["hals", "anls"], seeds=2, max_iter=3)
        assert paths == {path} and any(words in note for note in race.notes())


@pytest.mark.parametrize("name", ["NMF", "MiniBatchNMF"])
def test_the_estimators_time_in_numpy_counts_towards_building(name, monkeypatch):
    monkeypatch.setenv("NMFSCOPE_KERNELS", "auto")
    monkeypatch.setattr(route, "worth_asking_numba", lambda: False)
    monkeypatch.setattr(route, "BUILDER", builder := Builder())
    monkeypatch.setattr(builder, "count", (counted := []).append)
    getattr(nmfscope, name)(3, alpha_W=1e-3, max_iter=5, tol=0).fit(low_rank())
    assert len(counted) >= 5 and sum(counted) > 0


def test_a_wrong_choice_of_path_is_refused(monkeypatch):
    monkeypatch.setenv("NMFSCOPE_KERNELS", "fast")
    with pytest.raises(nmfscope.InputError, match="auto, compiled or numpy"):
        nmfscope.factorize(low_rank(), 2)


_FIRST_CALL = """
import numpy as np
from numba.core import caching

def refuse(locator):  # as a read-only disk does, even to root
    if "nmfscope-kernels-" not in locator.get_cache_path():
        raise PermissionError
    ensure(locator)

ensure, caching._CacheLocator.ensure_cache_path = caching._CacheLocator.ensure_cache_path, refuse

import nmfscope
from nmfscope.kernels import compiling, quadratic
from nmfscope.solvers.paths.builder import BUILDER
from nmfscope.solvers.problems.problem import inner

print(nmfscope.factorize(np.outer([1, 2, 3], [1, 2]), 1, max_iter=3).relative_error < 1e-6)
print(any(compiling.cache_folder().iterdir()))
BUILDER.insist()
print(inner(np.ones(3), np.ones(3)), len(quadratic.inner_product.signatures))
BUILDER.finish()
print(inner(np.ones(3), np.ones(3)), sum(quadratic.inner_product.stats.cache_hits.values()))
"""


def test_a_read_only_installation_runs_at_once_and_builds_in_the_background(tmp_path):
    variables = {**os.environ, "NMFSCOPE_KERNELS": "", "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", _FIRST_CALL], env=variables, capture_output=True, text=True)
    assert (done.stdout.splitlines(), done.stderr) == (["True", "False", "3.0 0", "3.0 1"], "")
    assert not any(tmp_path.iterdir())
