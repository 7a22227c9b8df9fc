"""Local parts: the targets on faces, and the sets and calls that the default must not trip on."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import load_digits

import nmfscope
from face_targets import MOST_AREA, MOST_ERROR, area
from nmfscope.domains.faces.presets import CLOSEST_FIT, presets
from nmfscope.domains.measures import faded
from reference import low_rank


@pytest.fixture(scope="module")
def orl():
    return nmfscope.load("sample:orl-faces")


@pytest.mark.parametrize("name", ["orl", "few of orl, paler", "cbcl"])
def test_the_default_finds_local_parts_at_little_cost(name, orl, request):
    data = replace(orl, X=0.3 + 0.7 * orl.X[:, :200]) if "few" in name else orl
    if name == "cbcl":
        path = request.getfixturevalue("shared") / "data/CBCL.mat"
        data = nmfscope.load(path, "faces", image_shape=(19, 19), invert=True)
    own, plain = nmfscope.factorize(data, 25), nmfscope.factorize(data, 25, **presets(data)[CLOSEST_FIT])
    assert area(own.W) <= min(MOST_AREA, 0.7 * area(plain.W))
    assert own.relative_error <= MOST_ERROR * plain.relative_error
    assert not faded(own.parts()).any()
    assert own.settings.plain_twin().algorithm == "local-hals"


@pytest.mark.parametrize(("count", "rank"), [(300, 1), (300, 10), (300, 40), (12, 11), (12, 12), (2, 2)])
def test_digits_keep_all_their_parts_at_any_rank(count, rank):
    data = nmfscope.load(load_digits().images[:count], "faces", image_axis=0)
    own, plain = nmfscope.factorize(data, rank), nmfscope.factorize(data, rank, algorithm="e-a-hals")
    assert not faded(own.parts()).any()
    assert area(own.W) <= area(plain.W)
    # Near the number of images the plain fit copies them, and its error of nearly 0 is no yardstick.
    assert own.relative_error <= (MOST_ERROR * plain.relative_error if 4 * rank < count else 0.15)


@pytest.mark.parametrize("options", [{"algorithm": "local-hals"}, *({"hp": hp} for hp in (1, 2, 3))])
def test_the_objective_is_the_documented_one(options):
    X = low_rank()
    result = nmfscope.factorize(X, 4, **{"algorithm": "e-local-hals", **options}, locality=0.3, max_iter=7)
    size = result.W.sum(axis=0) @ np.linalg.norm(result.H, axis=1) / len(X) ** 0.5
    size /= (np.linalg.norm(X - X.mean(axis=1, keepdims=True)) / np.linalg.norm(X)) ** 0.5
    assert result.objective[-1] == pytest.approx(
        (np.linalg.norm(X - result.W @ result.H) + 0.3 * size) ** 2 / 2
    )


def test_an_empty_part_grows_again_without_going_uphill():
    X = load_digits().data[:200].T
    start = nmfscope.factorize(X, 8, algorithm="local-hals")
    W, H = start.W.copy(), start.H.copy()
    W[:, 3], H[3] = 0, 0
    result = nmfscope.factorize(X, 8, algorithm="local-hals", init=(W, H), record_every=1, max_iter=60)
    assert not faded(result.parts()).any()
    assert (np.diff(result.objective) <= 1e-9 * result.objective[0]).all()


def test_a_part_that_doubles_another_is_put_to_use():
    X = load_digits().data[:200].T
    start = nmfscope.factorize(X, 1, algorithm="local-hals")
    doubled = np.tile(start.W / 2, 2), np.tile(start.H, (2, 1))
    result = nmfscope.factorize(X, 2, algorithm="local-hals", init=doubled, locality=0.15)
    assert result.relative_error < 0.95 * start.relative_error


def test_calls_written_for_the_plain_fit_still_work(orl):
    assert nmfscope.factorize(orl, 4, hp=1, max_iter=2).settings.parameters["hp"] == 1
    result = nmfscope.factorize(orl, 4, l1_w=0.05, max_iter=2)
    assert "has no parameter l1_w. So this run uses e-a-hals" in result.notes[0]
    named = nmfscope.factorize(orl, 4, algorithm="e-a-hals", l1_w=0.05, max_iter=2)
    np.testing.assert_array_equal(result.W, named.W)
    fixed = nmfscope.factorize(orl, 4, init=(result.W, None), fixed_w=True, max_iter=2)
    np.testing.assert_array_equal(fixed.W, result.W)
