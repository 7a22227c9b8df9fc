"""The settings of a run: what was asked for, checked, with the gaps filled in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks
from nmfscope.errors import InputError
from nmfscope.limits import limit, variable
from nmfscope.solvers import levels
from nmfscope.solvers.algorithm import Algorithm, Parameter
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.parameters import COARSE_TO_FINE
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.problems.profile import profile
from nmfscope.solvers.starts import STARTS

_FULL_FROM = 0.2  # of X nonzero
_SINGLE_PRECISION_FROM = 100_000  # entries of X

COMMON = {
    "max_iter": Parameter("Iterations", "The run stops after this many.", None, whole=True),
    "tol": Parameter(
        "Tolerance", "Stops when ten iterations change the objective by less than this share.", 1e-6
    ),
    "max_seconds": Parameter("Time limit (s)", "Stops after this much solver time; empty for none.", None),
    "seed": Parameter("Seed", "The same seed gives the same random start.", 0, whole=True),
    "record_every": Parameter(
        "Record every", "Iterations between values of the objective.", None, low=1, whole=True
    ),
    "beta": Parameter(
        "β", "2 is least squares, 1 Kullback-Leibler, 0 Itakura-Saito.", None, low=-10, high=10
    ),
}


GENERAL = (
    "algorithm",
    "init",
    "dtype",
    "fixed_w",
    "fixed_h",
    *COMMON,
)  # the keywords that every method takes


@dataclass(frozen=True)
class Settings:
    """Plain values, so that they can be saved, but for a user's own rule. A given start travels beside them."""

    rank: int
    algorithm: str
    beta: float
    init: str  # a name from STARTS, or "given"
    seed: int
    max_iter: int
    max_seconds: float | None
    tol: float
    dtype: str
    record_every: int | None
    fixed_w: bool
    parameters: Mapping[str, Any] = field(default_factory=dict)
    held_w: tuple[int, ...] = ()  # columns that stay while the others learn
    held_h: tuple[int, ...] = ()
    own_rule: Algorithm | None = None
    weighted: bool = False  # by the data's uncertainties

    @property
    def method(self) -> Algorithm:
        return self.own_rule or METHODS[self.algorithm]

    @property
    def lags(self) -> int:
        return self.method.model.lags(self.parameters)

    @property
    def is_coarse_to_fine(self) -> bool:
        return not self.method.is_own and self.parameters.get("schedule") == COARSE_TO_FINE

    @property
    def held(self) -> dict[Block, tuple[int, ...]]:
        return {block: some for block, some in ((Block.W, self.held_w), (Block.H, self.held_h)) if some}

    def plain_values(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "own_rule"}

    def keywords(self) -> dict[str, Any]:
        """The arguments of `factorize` that give these settings, without the rank and a given start."""
        own = {
            name: value for name, value in self.plain_values().items() if name in GENERAL and value != "given"
        }
        return (
            own | {f"fixed_{block.value}": some for block, some in self.held.items()} | dict(self.parameters)
        )

    def extended(self, max_iter: int) -> "Settings":
        """The settings of one run that does what this one did, and then goes on to `max_iter`."""
        parameters = dict(self.parameters)
        if "continuation_over" in parameters:
            parameters["continuation_over"] = parameters["continuation_over"] or max(self.max_iter, 1)
        max_iter = self.rank if self.method.picks_samples else max_iter
        return replace(self, max_iter=max_iter, max_seconds=None, tol=0.0, parameters=parameters)

    def plain_twin(self) -> "Settings | None":
        twin = self.method.plain_twin
        if twin is None:
            return None
        parameters = {
            name: self.parameters[name] for name in (self.method.plain_rule or METHODS[twin]).parameters
        }
        return replace(self, algorithm=twin, parameters=parameters, own_rule=self.method.plain_rule)


def fastest(beta: float, missing: bool) -> str:
    """The winner of benchmarks/automatic.py."""
    return "e-a-hals" if beta == 2 and not missing else "mue"


def _tuned(name: str, X: Matrix, beta: float, is_free: bool) -> dict[str, Any]:
    """Its parameters. X's values count, not how they are stored. `is_free`: nothing is held, missing or weighed."""
    may_sample = is_free and 1 <= beta <= 2 and levels.pays(X.shape)
    is_full = (name == "mue" or may_sample) and _nonzero_share(X) > _FULL_FROM
    tuned = {"directions": "both" if is_full else "rises"} if name == "mue" else {}
    return tuned | ({"schedule": COARSE_TO_FINE} if may_sample and is_full else {})


def _nonzero_share(X: Matrix) -> float:
    if isinstance(X, Blocks):
        return profile(X).nonzeros / X.size
    return float((X.count_nonzero() if sparse.issparse(X) else np.count_nonzero(X)) / math.prod(X.shape))


def method_named(algorithm: Any) -> tuple[str, Algorithm]:
    """The id and the entry, for an id, an entry of the catalogue, or a user's own rule."""
    if isinstance(algorithm, Algorithm):
        name = getattr(algorithm, "id", None) or next(
            (key for key, each in METHODS.items() if each is algorithm), ""
        )
        if name:
            return name, algorithm
    if isinstance(algorithm, str) and algorithm in METHODS:
        return algorithm, METHODS[algorithm]
    if callable(algorithm):
        raise InputError(
            "A function of your own needs @nmfscope.update_rule(beta=...) above it to be an algorithm."
        )
    raise InputError(f"There is no algorithm {algorithm!r}. Choose auto or one of: {', '.join(METHODS)}.")


def obstacle(algorithm: Any, X: Matrix, missing: bool, uncertain: bool = False) -> str | None:
    """Why this algorithm can't take this X, if it can't."""
    name, method = method_named(algorithm)
    if missing and not (method.takes_missing or (uncertain and method.weighs)):
        return f"X has missing values, which {name} can't leave out. Use mu or mue, or fill them in."
    if not method.takes_zeros and _nonzero_share(X) < 1:
        return f"{name} divides by X, and X has zeros. Use fastmu or mue."
    return None


def resolve(
    X: Matrix,
    missing: bool,
    rank: Any,
    options: Mapping[str, Any],
    uncertain: bool = False,
    known: bool = False,
) -> Settings:
    """Settings for a cleaned X from the keywords of `factorize`; None stands for a default.

    `uncertain` is whether X comes with uncertainties, and `known` whether with columns of W to hold.
    """
    options = dict(options)
    common = {name: entry.checked(name, options.pop(name, None)) for name, entry in COMMON.items()}
    name, init, dtype = options.pop("algorithm", None), options.pop("init", None), options.pop("dtype", None)
    fixed, beta = {side: options.pop(f"fixed_{side}", None) for side in "wh"}, common.pop("beta")
    fixed_w = np.ndim(fixed["w"]) == 0 and bool(fixed["w"])
    holds_some = any(np.ndim(each) and len(each) for each in fixed.values()) or fixed["h"] is True
    if name in (None, "auto"):
        name = fastest(loss := 2.0 if beta is None else beta, missing and not uncertain)
        is_free = not (fixed_w or holds_some or known or missing or uncertain)
        options = _tuned(name, X, loss, is_free) | options
    name, method = method_named(name)
    beta = method.losses.betas[0] if beta is None else beta
    if beta not in method.losses:
        able = ", ".join(
            other for other, entry in METHODS.items() if beta in entry.losses and entry.objective == "plain"
        )
        raise InputError(
            f"{name} minimises {method.losses} only, not beta = {beta:g}. For that loss use: {able}."
        )
    if reason := obstacle(method, X, missing, uncertain):
        raise InputError(reason)
    if unknown := [key for key in options if key not in method.parameters]:
        taken = ", ".join([*method.parameters, *GENERAL])
        raise InputError(f"{name} has no parameter {unknown[0]!r}. It takes: {taken}.")
    if fixed_w and not method.takes_fixed_w:
        raise InputError(f"{name} chooses W itself, so W can't be fixed. Use anls, a-hals or mue.")
    if holds_some and not method.can_hold(fixed["w"], fixed["h"]):
        raise InputError(f"{name} can't hold some parts while the others learn. Use mue or e-a-hals.")
    has_start = isinstance(init, tuple | list) and method.start == "random" and not method.picks_samples
    rank = _checked_rank(rank, X.shape, fixed_w or holds_some or known or has_start)
    parameters = {key: entry.checked(key, options.get(key)) for key, entry in method.parameters.items()}
    for key, value in parameters.items():
        if isinstance(value, tuple) and len(value) != rank:
            raise InputError(
                f"{key} has {len(value)} values. Give one, or one for each of the {rank} components."
            )
    if (lags := method.model.lags(parameters)) > X.shape[1]:
        raise InputError(f"Patterns of {lags} samples are too long for an X of {X.shape[1]}. Lower lags.")
    if method.picks_samples:
        common["max_iter"] = rank
    elif common["max_iter"] is None:
        common["max_iter"] = method.iterations
    return Settings(
        rank=rank,
        algorithm=name,
        beta=beta,
        init=_checked_init(init, method, (fixed_w or holds_some) and not known),
        dtype=_checked_dtype(dtype, X, method, beta),
        fixed_w=fixed_w,
        parameters=parameters,
        held_w=() if fixed_w else _checked_components("fixed_w", fixed["w"], rank),
        held_h=_checked_components("fixed_h", fixed["h"], rank),
        own_rule=method if method.is_own else None,
        weighted=uncertain and method.weighs and beta == 2,
        **common,
    )


def rank_parameter(shape: tuple[int, int], known: int = 0) -> Parameter:
    """`known` parts come on top of those that X is large enough to learn."""
    return Parameter(
        "Rank", "How many parts to look for.", None, 1, min(min(shape) + known, limit("max_rank")), whole=True
    )


def check_served(rank: int, lags: int = 1) -> None:
    """A server's limit on the rank. The library has none."""
    if rank > limit("max_rank"):
        raise InputError(
            f"The rank is {rank}; the limit is {limit('max_rank')}. Lower it, or raise {variable('max_rank')}."
        )
    if rank * lags > 16 * limit("max_rank"):
        raise InputError(f"{rank} patterns of {lags} samples are too many for this server. Lower lags.")


def _checked_rank(rank: Any, shape: tuple[int, int], has_w: bool) -> int:
    rank = Parameter("", "", None, low=1, whole=True).checked("The rank", rank)
    if rank is None:
        raise InputError("The rank is missing. Give the number of components to find.")
    if not has_w and shape[1] == 1:
        raise InputError("X has only one sample, so there are no parts to tell apart. Add samples, or fix W.")
    if not has_w and rank > min(shape):
        raise InputError(
            f"The rank is {rank}, but X is {shape[0]:,} x {shape[1]:,}. Choose at most {min(shape)}."
        )
    return rank


def _checked_components(name: str, chosen: Any, rank: int) -> tuple[int, ...]:
    if np.ndim(chosen) == 0:
        return tuple(range(rank)) if chosen else ()
    if np.asarray(chosen).dtype == bool and len(chosen) == rank:
        chosen = np.flatnonzero(chosen)
    number = Parameter("", "", None, high=rank - 1, whole=True)
    return tuple(sorted({number.checked(f"A component in {name}", each) for each in chosen}))


def _checked_init(init: Any, method: Algorithm, fixed_w: bool) -> str:
    if isinstance(init, tuple | list) and len(init) == 2:
        return "given"
    if fixed_w:
        raise InputError(
            "A fixed factor needs its values. Pass init=(W, None), or init=(W, H) to start H too."
        )
    if init is None:
        return method.start
    if not isinstance(init, str) or init not in STARTS:
        raise InputError(f"init must be a pair (W, H) or one of: {', '.join(STARTS)}.")
    return init


def _checked_dtype(dtype: Any, X: Matrix, method: Algorithm, beta: float) -> str:
    if dtype is None or (isinstance(dtype, str) and dtype == "auto"):
        large = math.prod(X.shape) >= _SINGLE_PRECISION_FROM
        # Beyond this range of beta, the powers of WH leave the range of float32.
        return "float32" if large and not method.needs_float64 and 0 <= beta <= 3 else "float64"
    for name in ("float32", "float64"):
        if dtype in (name, np.dtype(name).type) or (isinstance(dtype, np.dtype) and dtype == name):
            return name
    raise InputError(f"dtype is {dtype!r}. Choose float32, float64 or auto.")


def checked_start(init: Any, shape: tuple[int, int], settings: Settings) -> tuple[Array, Array | None]:
    """A given (W, H) as float64 copies. H may be None."""

    def checked(name: str, factor: Any, expected: tuple[int, int]) -> Array:
        try:
            factor = np.array(factor.toarray() if sparse.issparse(factor) else factor, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"The given {name} must be a matrix of numbers, {expected[0]} x {expected[1]}."
            ) from None
        if factor.shape != expected:
            raise InputError(f"The given {name} has shape {factor.shape}; this X and rank need {expected}.")
        if not (np.isfinite(factor).all() and factor.min() >= 0 and factor.any()):
            raise InputError(
                f"The given {name} must be finite, nonnegative and not all zero. Clip it, or name a start."
            )
        return factor

    W, H = init
    if H is None and settings.held_h:
        raise InputError("fixed_h needs the H to hold. Pass init=(W, H).")
    # A convolutive start may have one column for each part, or all of their lags.
    width = (
        settings.rank if getattr(W, "shape", ())[1:] == (settings.rank,) else settings.rank * settings.lags
    )
    return checked("W", W, (shape[0], width)), None if H is None else checked("H", H, (width, shape[1]))
