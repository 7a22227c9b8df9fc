"""`NMF`: by an algorithm of the catalogue, or by one of scikit-learn's two solvers on our kernels."""

import warnings
from typing import Any

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.estimator import starts
from nmfscope.estimator.base import (
    AMOUNT,
    COUNT,
    Base,
    beta_of,
    check_finite,
    check_zeros,
    solving,
    warn_of_limit,
)
from nmfscope.runs.factorize import factorize
from nmfscope.runs.result import Result
from nmfscope.solvers import elastic
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.elastic import Units, error_of, mean_of, zeros_of
from nmfscope.solvers.frames import Frame
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.settings import COMMON, method_named
from nmfscope.solvers.starts import STARTS

_TRANSFORM_ITERATIONS = 300
_SOLVERS = {"cd": "hals", "mu": "mu"}  # and the algorithm that each is
_OUR_TOL, _THEIR_TOL, _THEIR_ITERATIONS = 1e-6, 1e-4, 200


class NMF(Base):
    """X ≈ transform(X) @ components_, with scikit-learn's arguments beside those of `factorize`.

    `solver`, `shuffle` or a penalty in `alpha_W` or `alpha_H` runs scikit-learn's iteration, with its
    starts and its meaning of `tol`. Otherwise `algorithm` is any of `nmfscope.ALGORITHMS`, `parameters`
    a dict of its own, and `transform` gives each sample's best weights under the loss alone.
    NaN and masked entries are left out of the fit.
    """

    def __init__(
        self,
        n_components: int | str | None = None,
        *,
        algorithm: str = "auto",
        beta: float | None = None,
        init: str | None = None,
        max_iter: int | None = None,
        tol: float = _OUR_TOL,
        random_state: Any = None,
        parameters: dict[str, Any] | None = None,
        solver: str | None = None,
        beta_loss: str | float | None = None,
        alpha_W: float = 0.0,
        alpha_H: float | str = "same",
        l1_ratio: float = 0.0,
        verbose: int = 0,
        shuffle: bool = False,
    ) -> None:
        self.n_components = n_components
        self.algorithm = algorithm
        self.beta = beta
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.parameters = parameters
        self.solver = solver
        self.beta_loss = beta_loss
        self.alpha_W = alpha_W
        self.alpha_H = alpha_H
        self.l1_ratio = l1_ratio
        self.verbose = verbose
        self.shuffle = shuffle

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One pickled by an earlier release lacks the later arguments."""
        super().__setstate__(NMF().get_params() | state)

    def fit_transform(self, X: Matrix, y: Any = None, W: Any = None, H: Any = None) -> Array:
        X = self._checked(X, reset=True)
        weights = self._fit(X, W, H)
        return self._best_weights(X) if weights is None else weights

    def transform(self, X: Matrix) -> Array:
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        if solver := self._solver():
            return self._iterate(X, solver, self.beta_, None, self.components_)[0]
        return self._best_weights(X)

    def _beta(self) -> float | None:
        ours, theirs = COMMON["beta"].checked("beta", self.beta), beta_of(self.beta_loss)
        if None not in (ours, theirs) and ours != theirs:
            raise InputError(
                f"beta={self.beta!r} and beta_loss={self.beta_loss!r} name different losses. Give one of them."
            )
        return theirs if ours is None else ours

    def _solver(self) -> str | None:
        """scikit-learn's, if an argument asks for one."""
        asks = {
            "solver": self.solver is not None,
            "alpha_W or alpha_H": any(self._alphas()),
            "shuffle": self.shuffle,
        }
        if not (asking := next((name for name, does in asks.items() if does), None)):
            return None
        if self.solver not in (None, *_SOLVERS):
            raise InputError(f"solver is {self.solver!r}. Choose 'cd' or 'mu', or name another as algorithm.")
        is_squared, is_auto = self._beta() in (None, 2), self.algorithm in (None, "auto")
        same = next((name for name, algorithm in _SOLVERS.items() if algorithm == self.algorithm), None)
        solver = self.solver or same or ("cd" if is_squared else "mu")
        if self.solver and not is_auto and same != solver:
            raise InputError(
                f"solver={solver!r} and algorithm={self.algorithm!r} name different methods. Give one of them."
            )
        if self.parameters or not (is_auto or same):
            ours = "parameters" if self.parameters else f"algorithm={self.algorithm!r}"
            raise InputError(
                f"{asking} runs scikit-learn's solvers, and {ours} belongs to the catalogue's. Give one of them. "
                "The catalogue's penalties are l1_h, l1_w, l2_h and l2_w, in parameters."
            )
        if solver == "cd" and not is_squared:
            loss = self.beta if self.beta_loss is None else self.beta_loss
            raise InputError(
                f"Invalid beta_loss parameter: solver 'cd' does not handle beta_loss = {loss!r}. "
                "Use solver='mu', or leave the solver out."
            )
        return solver

    def _their_beta(self) -> float:
        return 2.0 if (beta := self._beta()) is None else beta

    def _fit(self, X: Matrix, W: Any, H: Any) -> Array | None:
        if not (solver := self._solver()):
            self._fit_by_catalogue(X, W, H)
            return None
        if solver == "mu" and self.init == "nndsvd":
            warnings.warn(
                "The multiplicative update ('mu') solver cannot update zeros present in the initialization, "
                "and nndsvd has many. Use init='nndsvda'.",
                UserWarning,
                stacklevel=3,
            )
        beta = self._their_beta()
        weights, components, self.n_iter_, fit = self._iterate(X, solver, beta, *self._start(X, W, H))
        self._keep(components, beta)
        self.reconstruction_err_ = error_of(fit)
        return weights

    def _iterate(
        self, X: Matrix, solver: str, beta: float, weights: Array | None, components: Array
    ) -> tuple[Array, Array, int, float]:
        """The same two, the iterations taken and the divergence. With no weights, the components are held."""
        check_zeros(X, beta)
        tol, most = (
            AMOUNT.checked("tol", self.tol),
            COUNT.checked("max_iter", self.max_iter) or _THEIR_ITERATIONS,
        )
        mean, fixed, measured = mean_of(X), weights is None, bool(tol or self.verbose)
        if weights is None:
            weights = np.full(
                (X.shape[0], len(components)), (mean / len(components)) ** 0.5 * (solver == "mu")
            )
        units = Units.of(mean, components.astype(X.dtype, copy=False), beta)
        # Held components keep their zeros, so that a feature which none of them has can't pull on the weights.
        Wt = units.inward(Block.W, components, 0.0) if fixed else units.inward(Block.W, components)
        H, least = units.inward(Block.H, weights.T), np.inf
        with solving() as after_step:
            on = self._objective(X, units)
            if solver == "cd":
                shuffler = check_random_state(self.random_state) if self.shuffle else None
                steps = elastic.coordinate_descent(on, Wt, H, fixed, measured, shuffler)
            else:
                zeros = {Block.W: zeros_of(components), Block.H: zeros_of(weights.T)}
                steps = elastic.multiplicative(on, Wt, H, fixed, measured, zeros)
            for iteration in range(1, most + 1):
                Wt, H, left = next(steps)
                after_step()
                if left is None:
                    continue
                if self.verbose:
                    print(f"Iteration {iteration}: error {error_of(on.fit(Wt, H)):.6g}, change {left:.3g}")
                least = min(least, left)
                if tol and left <= tol:
                    break
            on.forget()
            fit = 0.0 if fixed else on.fit(Wt, H)
        check_finite(Wt, H)
        if tol and least > self._warning_tol():
            warn_of_limit(most)
        weights, components = units.outward(Block.H, H).T, units.outward(Block.W, Wt)
        if on.is_penalised() and not fixed:  # half a component adds to the penalty, and nothing to the fit
            alive = np.logical_and(weights.any(axis=0), components.any(axis=1))
            weights, components = weights * alive, components * alive[:, None]
        return np.ascontiguousarray(weights), components, iteration, fit

    def _warning_tol(self) -> float:
        """Our default is the stricter, and must not make a script warn that scikit-learn runs in silence."""
        return _THEIR_TOL if self.tol in (None, _OUR_TOL) else self.tol

    def _fit_by_catalogue(self, X: Matrix, W: Any, H: Any) -> None:
        if X.shape[0] == 1:
            raise InputError("X has only 1 sample, so there are no parts to tell apart. Add samples.")
        names = dict.fromkeys([*STARTS, *starts.NAMES])
        if isinstance(self.init, str) and self.init not in names:
            raise InputError(f"init is {self.init!r}. Choose one of: {', '.join(names)}.")
        start = self._custom_start(X, W, H)
        usual = min(X.shape) if self.n_components is None else X.shape[1]
        rank = len(start[1]) if start else self._rank() or usual
        if rank > min(X.shape) and self.algorithm not in (None, "auto"):
            name, method = method_named(self.algorithm)
            if method.picks_samples or method.start != "random":
                raise InputError(
                    f"n_components is {rank}, but X has {starts.in_words(X)}, and {name} finds at most "
                    f"{min(X.shape)}. Lower it, or use algorithm='auto'."
                )
        if not start and (self.init == "nndsvdar" or rank > min(X.shape)):
            start = starts.named_start(X, rank, self.init, self.random_state)
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        result = factorize(
            X.T,
            rank,
            algorithm=self.algorithm,
            beta=self._beta(),
            init=(start[1].T, start[0].T) if start else self.init,
            seed=seed,
            max_iter=self.max_iter,
            tol=self.tol,
            progress=_print_frame if self.verbose else False,
            **self.parameters or {},
        )
        self._keep(result.W.T.astype(X.dtype), result.settings.beta)
        self.n_iter_ = int(result.iterations[-1])
        self.reconstruction_err_ = error_of(result.fit[-1])
        if (
            result.stop_reason == "max_iter"
            and result.settings.tol
            and _last_fall(result) > self._warning_tol()
        ):
            warn_of_limit(self.n_iter_)

    def _best_weights(self, X: Matrix) -> Array:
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        method = ALGORITHMS.get(self.algorithm) if isinstance(self.algorithm, str) else None
        tags.input_tags.allow_nan = method is None or method.takes_missing
        return tags


def _print_frame(frame: Frame) -> None:
    print(f"Iteration {frame.iteration}: error {error_of(frame.fit):.6g} after {frame.seconds:.3f} s")


def _last_fall(result: Result) -> float:
    """How much the last ten iterations changed the error, as a share of the start's."""
    if result.iterations[-1] <= 10:
        return np.inf
    before = np.searchsorted(result.iterations, result.iterations[-1] - 10, "right") - 1
    first, earlier, last = np.sqrt(np.abs(result.objective[[0, before, -1]]))
    return float(abs(earlier - last) / first) if first else 0.0


def non_negative_factorization(
    X: Matrix,
    W: Any = None,
    H: Any = None,
    n_components: int | str | None = "auto",
    *,
    init: str | None = None,
    update_H: bool = True,
    solver: str = "cd",
    beta_loss: str | float = "frobenius",
    tol: float = _THEIR_TOL,
    max_iter: int = _THEIR_ITERATIONS,
    alpha_W: float = 0.0,
    alpha_H: float | str = "same",
    l1_ratio: float = 0.0,
    random_state: Any = None,
    verbose: int = 0,
    shuffle: bool = False,
) -> tuple[Array, Array, int]:
    """W, H and the number of iterations, as scikit-learn's function of this name. X ≈ W @ H is samples x features.

    With `update_H=False`, H is held and only W is solved for. The given arrays are never written to.
    """
    estimator = NMF(
        n_components,
        init=init,
        solver=solver,
        beta_loss=beta_loss,
        tol=tol,
        max_iter=max_iter,
        alpha_W=alpha_W,
        alpha_H=alpha_H,
        l1_ratio=l1_ratio,
        random_state=random_state,
        verbose=verbose,
        shuffle=shuffle,
    )
    X = estimator._checked(X, reset=True)
    if update_H:
        W = estimator._fit(X, W, H)
        return estimator._best_weights(X) if W is None else W, estimator.components_, estimator.n_iter_
    if W is not None:
        warnings.warn(
            "When update_H=False, the provided initial W is not used.", RuntimeWarning, stacklevel=2
        )
    H, beta = starts.given_factor("H", H, X, estimator._rank()), estimator._their_beta()
    solver = estimator._solver() or ("cd" if beta == 2 else "mu")
    W, _, iterations, _ = estimator._iterate(X, solver, beta, None, H)
    return W, H, iterations
