import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from nmfscope.runs.plan import Plan
from nmfscope.studies.rank_scan import scan_ranks
from nmfscope.studies.several_starts import several_starts
from nmfscope.studies.tasks import Threads
from reference import low_rank


@pytest.mark.parametrize(("noise", "beta", "seed"), [(0.02, 2, 0), (0.3, 2, 1), (0.1, 1, 2)])
def test_the_scan_finds_4_on_a_noisy_rank_4_matrix(noise, beta, seed):
    X = low_rank(60, 120, noise=0, seed=seed)
    X = np.abs(X + noise * X.std() * np.random.default_rng(seed).standard_normal(X.shape))
    progress = []
    scan = scan_ranks(nmfscope.load(X, kind="matrix"), 7, beta, report=progress.append)
    assert scan.suggested == 4 and list(scan.ranks) == list(range(1, 8))
    assert progress == sorted(progress) and progress[-1] > 0.85


def test_the_scan_finds_the_topics_of_sparse_counts():
    generator = np.random.default_rng(0)
    topics, mixtures = generator.dirichlet(np.full(800, 0.1), 4), generator.dirichlet(np.full(4, 0.2), 500)
    counts = sparse.csc_array(generator.poisson(60 * topics.T @ mixtures.T))
    assert scan_ranks(nmfscope.load(counts, kind="matrix"), 8).suggested == 4


def test_several_starts_keep_the_best_and_tell_real_parts_from_surplus_ones():
    generator = np.random.default_rng(0)
    X = np.kron(np.eye(3), np.ones((10, 1))) @ (generator.random((3, 80)) ** 4) + 0.02 * generator.random(
        (30, 80)
    )
    right, too_many = (several_starts(Plan.of(X, rank, {}), 5, Threads(2)) for rank in (3, 8))
    assert right.stability.min() > 0.99 and too_many.stability.min() < 0.9
    assert too_many.best.objective[-1] == too_many.objectives.min() < too_many.objectives.max()
    again = nmfscope.factorize(X, 8, **too_many.best.settings.keywords())
    np.testing.assert_array_equal(again.W, too_many.best.W)


def test_a_method_without_a_start_has_no_several_starts():
    with pytest.raises(InputError, match="same answer"):
        several_starts(Plan.of(low_rank(), 3, {"algorithm": "spa"}), 4)
