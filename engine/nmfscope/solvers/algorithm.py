"""How an algorithm describes itself. Menus, help texts, checks and the docs' table all read this."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from numbers import Integral, Real
from typing import Any

import numpy as np

from nmfscope.errors import InputError
from nmfscope.solvers.models import Model
from nmfscope.solvers.problems.problem import Block, Problem
from nmfscope.solvers.steps import Solver

LOSS_NAMES = {2.0: "Frobenius", 1.0: "Kullback-Leibler", 0.0: "Itakura-Saito"}


class Aim(StrEnum):
    FAST = "Fit fast"
    COUNTS = "Counts and audio"
    UNIQUE = "Unique parts"
    PURE = "Pure samples"
    CLUSTERS = "Clusters"
    IN_TIME = "Patterns in time"
    ROBUST = "Despite outliers"
    OWN = "Your own rules"


@dataclass(frozen=True)
class Losses:
    """The values of beta that an algorithm minimises; the first is its default."""

    betas: tuple[float, ...]
    any_other: bool = False

    def __contains__(self, beta: float) -> bool:
        return self.any_other or beta in self.betas

    def __str__(self) -> str:
        return "any β" if self.any_other else "β = " + " or ".join(f"{beta:g}" for beta in self.betas)


@dataclass(frozen=True)
class Parameter:
    label: str
    help: str
    default: Any  # None: chosen for each block
    low: float = 0
    high: float = math.inf
    whole: bool = False
    choices: tuple[Any, ...] = ()
    advanced: bool = True
    for_each: bool = False  # whether it also takes one number for each component

    def checked(self, name: str, value: Any) -> Any:
        if value is None:
            return self.default
        if self.for_each and isinstance(value, list | tuple | np.ndarray):
            return tuple(replace(self, for_each=False).checked(name, each) for each in value)
        if isinstance(self.default, str) and not self.choices:
            return str(value)
        if self.choices:
            if value not in self.choices:
                raise InputError(f"{name} is {value!r}. Choose one of {', '.join(map(repr, self.choices))}.")
            return self.choices[self.choices.index(value)]
        fits = isinstance(value, Integral if self.whole else Real) and not isinstance(value, bool)
        if not (fits and math.isfinite(value) and self.low <= value <= self.high):
            span = (
                f"from {self.low:g} to {self.high:g}" if self.high < math.inf else f"of at least {self.low:g}"
            )
            span = f" {span}" if self.low > -math.inf else ""
            raise InputError(f"{name} is {value!r}. Give a {'whole ' if self.whole else ''}number{span}.")
        return int(value) if self.whole else float(value)


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """`title`, `losses`, `parameters`, `guarantee` and `source` are public; the other fields may change."""

    title: str
    losses: Losses
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    guarantee: str
    source: str

    aims: tuple[Aim, ...] = field(repr=False)
    purpose: str = field(repr=False)
    rule: str = field(repr=False)  # LaTeX
    solver: Solver = field(repr=False)
    model: Model = field(default=Model(), repr=False)
    objective: str = field(default="plain", repr=False)  # algorithms of one objective and beta can race
    plain_twin: str | None = field(default=None, repr=False)  # the same without extrapolation
    plain_rule: "Algorithm | None" = field(default=None, repr=False)  # that twin, if no catalogue has it
    is_own: bool = field(default=False, repr=False)  # a user's rule, which is not compiled
    holds_parts: bool = field(
        default=False, repr=False
    )  # some columns of W or rows of H, while the others learn
    holds_spectra: bool = field(default=False, repr=False)  # likewise, but columns of W only
    extrapolates: bool = field(default=False, repr=False)
    descends: bool = field(default=False, repr=False)  # the objective never rises
    start: str = field(default="random", repr=False)
    iterations: int = field(default=200, repr=False)  # the default max_iter
    takes_missing: bool = field(default=False, repr=False)
    weighs: bool = field(default=False, repr=False)  # by the data's uncertainties, where β = 2
    takes_zeros: bool = field(default=True, repr=False)
    only_multiplies: bool = field(default=False, repr=False)  # so an entry at zero is slow to leave it
    anchored: bool = field(default=False, repr=False)  # to the robust start, whatever it starts from
    needs_float64: bool = field(default=False, repr=False)
    held: Block | None = field(default=None, repr=False)  # the factor whose size a constraint fixes
    # More to show of a recorded state, from the problem and the fit.
    measures: Callable[[Problem, float], Mapping[str, float]] | None = field(default=None, repr=False)
    scaling: Callable[[Problem, int], float] | None = field(default=None, repr=False)

    def is_proven_for(self, beta: float) -> bool:
        return (
            not (self.extrapolates and self.losses.any_other and self.objective == "plain") or 1 <= beta <= 2
        )

    def can_hold(self, fixed_w: Any, fixed_h: Any) -> bool:
        """What these arguments of `factorize` ask for, while the rest is learnt."""
        only_some_of_w = np.ndim(fixed_w) > 0 and not (np.ndim(fixed_h) or fixed_h)
        return self.holds_parts or (self.holds_spectra and only_some_of_w)

    @property
    def takes_fixed_w(self) -> bool:
        return self.objective in ("plain", "smooth")

    @property
    def can_run(self) -> bool:
        return True

    @property
    def picks_samples(self) -> bool:
        """Such a method needs no start, and is done after one iteration a component."""
        return self.objective in ("spa", "snpa", "sspa")


def typed_value(text: str) -> int | float | bool | str:
    """A parameter as written on a command line or in a link."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())
