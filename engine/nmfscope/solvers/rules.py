"""A user's own update rule, as an algorithm like any other."""

import inspect
import itertools
import math
import runpy
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError, RuleError
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers import parameters
from nmfscope.solvers.algorithm import Aim, Algorithm, Losses, Parameter
from nmfscope.solvers.catalogue import METHODS, OWN_RULES
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.schemes import NeedsPositive, momentum, plain, restarting
from nmfscope.solvers.settings import COMMON, GENERAL
from nmfscope.solvers.steps import State, Task, blockwise

_SCHEMES: dict[str, Mapping[str, Parameter]] = {
    "momentum": parameters.MOMENTUM | parameters.DIRECTIONS,
    "restart": parameters.RESTARTS,
}
_TAKEN = {*GENERAL, "rank", "negatives", *(name for each in _SCHEMES.values() for name in each)}


@dataclass(frozen=True, kw_only=True)
class UpdateRule(Algorithm):
    """What `update_rule` makes of a function. Calling it calls the function."""

    id: str
    name: str = field(repr=False)  # the function's
    function: Callable[..., Any] | None = field(repr=False)  # None in a saved run that was opened without it
    scheme: str = field(default="", repr=False)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return (self.function or self._refuse)(*arguments, **keywords)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise InputError(
            f"This run was made with the rule {self.name}, which is not here. It can be viewed, but to go on, "
            "start the dashboard with --rules and that rule's file, or give its factors as init."
        )

    @property
    def can_run(self) -> bool:
        return self.function is not None

    def extrapolated(self, scheme: str = "momentum") -> "UpdateRule":
        """The same rule under MUe's scheme, "momentum", or E-A-HALS's, "restart"."""
        if scheme not in _SCHEMES:
            raise InputError(f"There is no scheme {scheme!r}. Choose {' or '.join(map(repr, _SCHEMES))}.")
        base = self.plain_rule or self
        assert isinstance(base, UpdateRule)
        return replace(
            base,
            id=f"{base.id}+{scheme}",
            title=f"{base.title} + {scheme}",
            parameters={**base.parameters, **_SCHEMES[scheme]},
            solver=_Solver(base, scheme),
            plain_twin=base.id,
            plain_rule=base,
            extrapolates=True,
            scheme=scheme,
        )


def update_rule(function: Callable[..., Any] | None = None, *, beta: float = 2.0) -> Any:
    """Makes an algorithm of `function(X, W, H)`, which returns a better H for the loss `beta`.

    W's update is the same function on the transposed problem. X is read-only; W and H are the function's own
    copies. Its keyword arguments with defaults become the algorithm's parameters.
    """
    if function is None:
        return lambda function: update_rule(function, beta=beta)
    if not callable(function):
        raise InputError("update_rule takes the loss by name. Write @nmfscope.update_rule(beta=...).")
    name = getattr(function, "__name__", "rule").strip("<>")
    summary = (inspect.getdoc(function) or "").partition("\n")[0] if inspect.isfunction(function) else ""
    return _rule(
        name, function, COMMON["beta"].checked("beta", beta), _parameters_of(function, name), summary
    )


def _rule(
    name: str,
    function: Callable[..., Any] | None,
    beta: float,
    own: Mapping[str, Parameter],
    summary: str = "",
) -> UpdateRule:
    rule = UpdateRule(
        id=name,
        name=name,
        function=function,
        title=name,
        aims=(Aim.OWN,),
        purpose=summary or "An update rule of your own.",
        rule="",
        guarantee="Nothing is promised of it. It runs as Python, where the built-in methods are compiled.",
        source="",
        losses=Losses((beta,)),
        parameters=own,
        solver=_Solver(None, ""),
        only_multiplies=True,  # for all we know
        is_own=True,
    )
    return replace(rule, solver=_Solver(rule, ""))


def _parameter(name: str, default: Any, is_real: bool = False) -> Parameter:
    about = name.replace("_", " ").capitalize(), f"The rule's argument {name}.", default
    if isinstance(default, bool):
        return Parameter(*about, choices=(False, True), advanced=False)
    return Parameter(
        *about, low=-math.inf, whole=isinstance(default, Integral) and not is_real, advanced=False
    )


def _parameters_of(function: Callable[..., Any], name: str) -> dict[str, Parameter]:
    signature = inspect.signature(function)
    try:
        signature.bind(None, None, None)
    except TypeError:
        raise InputError(f"The rule {name} must take X, W and H, and have defaults for any more.") from None
    own = {}
    for each in list(signature.parameters.values())[3:]:
        if each.name in _TAKEN:
            raise InputError(
                f"The rule {name} has an argument {each.name}, which is a setting of the run. Rename it."
            )
        if each.default is None or isinstance(each.default, Real | str):
            own[each.name] = _parameter(each.name, each.default, each.annotation in (float, "float"))
    return own


def saved_rule(identifier: str, beta: float, values: Mapping[str, Any]) -> Algorithm:
    """The server's rule of that name, if it fits, or else one that only describes the run."""
    known = OWN_RULES.get(identifier)
    if known and beta in known.losses and values.keys() == known.parameters.keys():
        return known
    name, _, scheme = identifier.partition("+")
    own = {
        key: _parameter(key, value) for key, value in values.items() if key not in _SCHEMES.get(scheme, ())
    }
    if not all(each.isidentifier() for each in (name, *own)):
        raise ValueError("its rule has no proper name")
    rule = _rule(name, None, beta, own)
    return rule.extrapolated(scheme) if scheme else rule


def load_rules(path: str | Path) -> None:
    """Runs a file, and offers its rules by name, plain and extrapolated. Only for whoever starts the program."""
    if not Path(path).is_file():
        raise InputError(f"There is no file of rules {path}. Check the path.")
    try:
        sys.path.append(
            str(Path(path).resolve().parent)
        )  # as for a script, so that it can import its neighbours
        found = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(
            f"The rules in {Path(path).name} can't be loaded ({_described(error)}). Mend the file."
        ) from error
    rules = {name: each for name, each in found.items() if isinstance(each, UpdateRule) and not each.scheme}
    if not rules:
        raise InputError(
            f"{Path(path).name} has no rule. Put @nmfscope.update_rule(beta=2) above a function."
        )
    for name, rule in rules.items():
        if name == "auto" or (name in METHODS and name not in OWN_RULES):
            raise InputError(f"The rule {name} has the name of a built-in algorithm. Rename it.")
        rule = _rule(name, rule.function, rule.losses.betas[0], rule.parameters, rule.purpose)
        OWN_RULES.update({each.id: each for each in (rule, *map(rule.extrapolated, _SCHEMES))})


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class _Solver:
    rule: UpdateRule | None
    scheme: str

    def __call__(self, task: Task, Wt: Array, H: Array) -> Iterator[State]:
        assert self.rule
        if not self.rule.can_run:
            self.rule()
        updates = _Updates(self.rule, task, may_retry=self.scheme == "restart")
        if self.scheme == "restart":
            states = restarting(
                task, updates.improve, lambda Wt, H: task.problem.divergence(Wt, H, task.beta), Wt, H
            )
        else:
            states = (momentum if self.scheme else plain)(
                task, blockwise(task, updates.improve), State(Wt, H)
            )
        for updates.iteration in itertools.count(task.iterations_done):
            yield next(states)


class _Updates:
    """Calls the rule with arrays that it can't spoil, and checks what comes back."""

    def __init__(self, rule: UpdateRule, task: Task, may_retry: bool) -> None:
        self.rule, self.iteration, self.may_retry = rule, 0, may_retry
        self.keywords = {name: task.parameters[name] for name in rule.parameters}
        self.X = task.problem.matrix()
        for array in (self.X.data, self.X.indices, self.X.indptr) if sparse.issparse(self.X) else (self.X,):
            array.flags.writeable = False

    def view(self, block: Block) -> Matrix:
        """A new object each time, as a sparse one's arrays can be replaced."""
        X = self.X.T
        return X.T if block is Block.H else X

    def improve(self, block: Block, other: Array, start: Array) -> tuple[Array, int]:
        try:
            return self.checked(block, other, start), 1
        except RuleError:
            if self.may_retry and min(other.min(), start.min()) <= 0:
                self.may_retry = False
                raise NeedsPositive from None
            raise

    def checked(self, block: Block, other: Array, start: Array) -> Array:
        where = f"in iteration {self.iteration}, updating {block.name}"
        where += " (it is then given Xᵀ, Hᵀ and Wᵀ)" * (block is Block.W)

        def failure(what: str, advice: str) -> RuleError:
            return RuleError(f"The rule {self.rule.name} {what} {where}. {advice}")

        try:
            returned = self.rule(self.view(block), other.T.copy(), start.copy(), **self.keywords)
        except (Exception, SystemExit) as error:
            advice = (
                "X can't be changed: work on a copy."
                if "read-only" in str(error)
                else "Mend it, and run again."
            )
            raise failure(f"raised {_described(error)}", advice) from error
        try:
            factor = np.asarray(returned.toarray() if sparse.issparse(returned) else returned)
        except ValueError:
            factor = np.asarray(None)
        if factor.dtype.kind not in "biuf" or factor.shape != start.shape:
            got = f"shape {factor.shape}" if factor.dtype.kind in "biuf" else type(returned).__name__
            raise failure(
                f"returned {got}",
                f"Return an array of real numbers, shaped {start.shape} like its last argument.",
            )
        factor = factor.astype(start.dtype)
        if not np.isfinite(factor).all():
            raise failure("returned NaN or infinite values", "Guard its divisions, or take a shorter step.")
        if factor.min() < 0:
            raise failure("returned negative values", "Clip them, as with np.maximum(H, 0).")
        return np.maximum(factor, FLOOR, order="C")
