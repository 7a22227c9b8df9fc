"""The scikit-learn estimator. Here X is samples x features, as there."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.runs.factorize import factorize
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.problems.preparing import has_missing

_TRANSFORM_ITERATIONS = 300


class NMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """X ≈ transform(X) @ components_, by any algorithm of `nmfscope.ALGORITHMS`.

    `n_components` defaults to the smaller side of X, and `parameters` is a dict of the algorithm's own.
    The other arguments are those of `factorize`. `transform` gives each sample's best nonnegative
    weights for the fitted components under the loss alone, without the penalties of the fit.
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        algorithm: str = "auto",
        beta: float | None = None,
        init: str | None = None,
        max_iter: int | None = None,
        tol: float = 1e-6,
        random_state: Any = None,
        parameters: dict[str, Any] | None = None,
    ) -> None:
        self.n_components = n_components
        self.algorithm = algorithm
        self.beta = beta
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.parameters = parameters

    def fit(self, X: Matrix, y: Any = None) -> Self:
        X = self._checked(X, reset=True)
        if X.shape[0] == 1:
            raise InputError("X has only 1 sample, so there are no parts to tell apart. Add samples.")
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        result = factorize(
            X.T,
            min(X.shape) if self.n_components is None else self.n_components,
            algorithm=self.algorithm,
            beta=self.beta,
            init=self.init,
            seed=seed,
            max_iter=self.max_iter,
            tol=self.tol,
            **self.parameters or {},
        )
        self.components_ = np.ascontiguousarray(result.W.T, X.dtype)
        self.n_components_ = self._n_features_out = len(self.components_)
        self.n_iter_ = int(result.iterations[-1])
        self.beta_ = result.settings.beta
        self.reconstruction_err_ = float(np.sqrt(2 * max(result.fit[-1], 0)))
        return self

    def transform(self, X: Matrix) -> Array:
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        W, start = self.components_.T, np.ones((self.n_components_, X.shape[0]))
        if not ((X > 0) @ W.any(axis=1)).any():
            return np.zeros(start.T.shape, X.dtype)
        # The start and the stop depend on no other sample, so that a batch gives what its rows give alone.
        exact = self.beta_ == 2 and not has_missing(X)
        result = factorize(
            X.T,
            self.n_components_,
            algorithm="anls" if exact else "mue",
            beta=self.beta_,
            init=(W, start),
            fixed_w=True,
            max_iter=1 if exact else _TRANSFORM_ITERATIONS,
            tol=0,
            dtype="float64",
            record_every=10**9,
        )
        return np.ascontiguousarray(result.H.T * W.any(axis=0), X.dtype)

    def inverse_transform(self, X: Matrix) -> Array:
        check_is_fitted(self)
        return check_array(X, accept_sparse=True) @ self.components_

    def _checked(self, X: Matrix, reset: bool) -> Matrix:
        finite = "allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True
        X = validate_data(
            self,
            X,
            reset=reset,
            accept_sparse=("csr", "csc"),
            dtype=(np.float64, np.float32),
            ensure_all_finite=finite,
        )
        check_non_negative(X, "nmfscope.NMF")
        return X

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        method = ALGORITHMS.get(self.algorithm) if isinstance(self.algorithm, str) else None
        tags.input_tags.positive_only = tags.input_tags.sparse = True
        tags.input_tags.allow_nan = method is None or method.takes_missing
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
