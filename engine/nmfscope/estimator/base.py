"""What the estimators share: checks of X and of scikit-learn's arguments, and its scaling of the penalties."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.estimator import starts
from nmfscope.solvers.algorithm import Parameter
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.elastic import Elastic, Units
from nmfscope.solvers.paths.route import Untimed
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.settings import COMMON

_LOSSES = {"frobenius": 2.0, "kullback-leibler": 1.0, "itakura-saito": 0.0}
AMOUNT = Parameter("", "", 0.0)
SHARE = Parameter("", "", 0.0, high=1)
COUNT = Parameter("", "", None, low=1, whole=True)


def beta_of(beta_loss: Any) -> float | None:
    if not isinstance(beta_loss, str):
        return COMMON["beta"].checked("beta_loss", beta_loss)
    if beta_loss not in _LOSSES:
        raise InputError(
            f"beta_loss is {beta_loss!r}. Give a number, or one of {', '.join(map(repr, _LOSSES))}."
        )
    return _LOSSES[beta_loss]


@contextmanager
def solving() -> Iterator[Callable[[], None]]:
    """What the driver does around a step. Gives a function to call between steps."""
    way = Untimed()
    with way, single_threaded_blas(), np.errstate(all="ignore"):
        yield way.after_step
    way.after_step()


def warn_of_limit(iterations: int) -> None:
    # Scripts filter this warning by scikit-learn's words.
    message = f"Maximum number of iterations {iterations} reached. Increase it to improve convergence."
    warnings.warn(message, ConvergenceWarning, stacklevel=4)


def check_finite(*factors: Array) -> None:
    if not all(np.isfinite(factor).all() for factor in factors):
        raise InputError(
            "The factors stopped being finite. Give X as float64, or a beta_loss nearer to 1 or 2."
        )


class Base(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    n_components: int | str | None
    init: str | None
    random_state: Any
    alpha_W: float
    alpha_H: float | str
    l1_ratio: float

    def fit(self, X: Matrix, y: Any = None, W: Any = None, H: Any = None) -> Self:
        """With init="custom", W (samples x components) and H (components x features) are the start."""
        self._fit(self._checked(X, reset=True), W, H)
        return self

    def _fit(self, X: Matrix, W: Any, H: Any) -> Array | None:
        raise NotImplementedError

    def inverse_transform(self, X: Matrix) -> Array:
        check_is_fitted(self)
        X = check_array(X, accept_sparse=True)
        if X.shape[1] != self.n_components_:
            raise InputError(
                f"The weights have shape {X.shape}. Give samples x {self.n_components_}, as transform returns."
            )
        return X @ self.components_

    def _keep(self, components: Array, beta: float) -> None:
        self.components_, self.beta_ = np.ascontiguousarray(components), beta
        self.n_components_ = self._n_components = self._n_features_out = len(components)

    def _checked(self, X: Matrix, reset: bool) -> Matrix:
        if np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(np.float32 if X.dtype == np.float32 else np.float64), np.nan)
        X = validate_data(
            self,
            X,
            reset=reset,
            accept_sparse=("csr", "csc"),
            dtype=(np.float64, np.float32),
            ensure_all_finite="allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True,
        )
        if _lowest(X) < 0:
            raise InputError(
                f"Negative values in data passed to {type(self).__name__}, down to {_lowest(X):.3g}. "
                "Clip, mask or shift them."
            )
        return X

    def _rank(self) -> int | None:
        """None where it is left to the data or to the given start."""
        is_auto = isinstance(self.n_components, str) and self.n_components == "auto"
        return None if is_auto else COUNT.checked("n_components", self.n_components)

    def _custom_start(self, X: Matrix, W: Any, H: Any) -> tuple[Array, Array] | None:
        if isinstance(self.init, str) and self.init == "custom":
            H = starts.given_factor("H", H, X, self._rank())
            return starts.given_factor("W", W, X, len(H)), H
        if W is not None or H is not None:
            message = (
                "When init!='custom', provided W or H are ignored. Pass init='custom' to start from them."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return None

    def _start(self, X: Matrix, W: Any, H: Any) -> tuple[Array, Array]:
        if not (self.init is None or (isinstance(self.init, str) and self.init in starts.NAMES)):
            raise InputError(
                f"init is {self.init!r}. With scikit-learn's solvers choose one of: {', '.join(starts.NAMES)}."
            )
        given = self._custom_start(X, W, H)
        return given or starts.named_start(X, self._rank() or X.shape[1], self.init, self.random_state)

    def _alphas(self) -> tuple[float, float]:
        """Of the weights, and of the components."""
        SHARE.checked("l1_ratio", self.l1_ratio)
        on_weights = AMOUNT.checked("alpha_W", self.alpha_W)
        is_same = isinstance(self.alpha_H, str) and self.alpha_H == "same"
        return on_weights, on_weights if is_same else AMOUNT.checked("alpha_H", self.alpha_H)

    def _objective(self, X: Matrix, units: Units) -> Elastic:
        """Each factor's penalty is multiplied by the other's length. The solvers' W is the components."""
        (samples, features), (on_weights, on_components) = X.shape, self._alphas()
        totals = {Block.H: features * on_weights, Block.W: samples * on_components}
        l1 = float(self.l1_ratio)
        return Elastic(X.T, units, {block: (each * l1, each * (1 - l1)) for block, each in totals.items()})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _lowest(X: Matrix) -> float:
    """Of the entries present."""
    if isinstance(X, np.ndarray):
        return float(np.fmin.reduce(X, axis=None))
    return float(np.fmin.reduce(X.data, initial=np.inf if X.nnz == X.shape[0] * X.shape[1] else 0))


def check_zeros(X: Matrix, beta: float) -> None:
    if beta <= 0 and _lowest(X) == 0:
        raise InputError(
            "When beta_loss <= 0 and X contains zeros, the solver may diverge. Add a small number to X, "
            "mask the zeros, or raise beta_loss."
        )
