import numpy as np
import pytest

from nmfscope import InputError, factorize
from nmfscope.domains.matrix.synthetic import cluster_accuracy, synthetic


def test_the_orthogonal_problem_is_the_papers():
    data = synthetic("orthogonal")
    clean = data.true_W @ data.true_H
    assert data.X.shape == (200, 2000)
    np.testing.assert_allclose(data.true_H @ data.true_H.T, np.eye(10), atol=1e-12)
    assert np.linalg.norm(data.X - clean) / np.linalg.norm(clean) == pytest.approx(0.05)
    assert np.bincount(data.clusters).tolist() == [200] * 10


def test_ranks_and_zeros():
    assert [np.linalg.matrix_rank(synthetic(name, 30, 40, 4).X) for name in ("low-rank", "full-rank")] == [
        4,
        30,
    ]
    assert (synthetic("sparse-data", noise=0).X == 0).mean() == 0.5
    factors = synthetic("sparse-factors")
    assert (factors.true_W == 0).mean() == (factors.true_H == 0).mean() == 0.5


def test_a_start_with_the_same_seed_does_not_know_the_answer():
    data = synthetic("low-rank", 30, 40, 4, seed=3)
    start = factorize(data, 4, seed=3, max_iter=0).W
    assert abs(np.corrcoef(start.T.ravel(), data.true_W.ravel())[0, 1]) < 0.5


def test_accuracy_ignores_how_clusters_are_numbered():
    assert cluster_accuracy(np.array([1, 1, 0, 0, 0]), np.array([0, 0, 1, 1, 2])) == 0.8


@pytest.mark.parametrize(
    "options", [{"rank": 300}, {"noise": -1}, {"rows": 1}, {"rows": 10**6, "columns": 10**6}]
)
def test_impossible_sizes_are_refused(options):
    with pytest.raises(InputError):
        synthetic("low-rank", **options)
