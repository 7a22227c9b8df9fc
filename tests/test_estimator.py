import numpy as np
import pytest
from scipy import optimize, sparse
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import nmfscope
from reference import low_rank

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@parametrize_with_checks(
    [
        nmfscope.NMF(),
        nmfscope.NMF(2, algorithm="mue", beta=1),
        nmfscope.NMF(2, algorithm="hals"),
        nmfscope.NMF(2, solver="cd", max_iter=500),
        nmfscope.MiniBatchNMF(max_iter=20, fresh_restarts=True),
    ]
)
def test_passes_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_works_in_a_pipeline_under_a_search():
    pipeline = make_pipeline(
        nmfscope.NMF(random_state=0, max_iter=50), StandardScaler(), LogisticRegression(max_iter=300)
    )
    search = GridSearchCV(pipeline, {"nmf__n_components": [2, 16]}, cv=2).fit(*load_digits(return_X_y=True))
    assert search.best_params_ == {"nmf__n_components": 16} and search.best_score_ > 0.85


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_transform_solves_for_new_samples(storage):
    X = low_rank().T
    estimator = nmfscope.NMF(4, random_state=0).fit(storage(X[:60]))
    expected = [optimize.nnls(estimator.components_.T, x)[0] for x in X[60:]]
    np.testing.assert_allclose(estimator.transform(storage(X[60:])), expected, atol=1e-7)
    assert np.abs(estimator.inverse_transform(expected) - X[60:]).mean() < 0.02  # the noise is up to 0.05
    assert not estimator.transform(storage(np.zeros((2, 30)))).any()
    assert list(estimator.get_feature_names_out()) == ["nmf0", "nmf1", "nmf2", "nmf3"]
