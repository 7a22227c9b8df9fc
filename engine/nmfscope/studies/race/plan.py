"""A race that has been checked but not run: the data, the entrants and the starts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array, Matrix
from nmfscope.domains.data import Data
from nmfscope.domains.matrix.synthetic import SyntheticData
from nmfscope.domains.registry import recommended
from nmfscope.errors import InputError
from nmfscope.runs.given import WEIGHING, cannot_weigh
from nmfscope.runs.plan import Plan
from nmfscope.runs.sizes import CURVE_ROW_BYTES
from nmfscope.solvers import parameters
from nmfscope.solvers.algorithm import Algorithm, Parameter, typed_value
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import Settings, method_named

MOST_ENTRANTS = 8
_MOST_RECORDS = 1000
_SNAPSHOTS = 24
_SNAPSHOT_BYTES = 64 * 2**20
# The parameters that enter the objective. The others only change the way there.
_WEIGHTS = (
    *parameters.PENALTIES,
    *parameters.MINIMUM_VOLUME,
    *parameters.UNMIXING,
    *parameters.ACTIVATIONS,
    *parameters.LAGS,
    "orthogonality",
)


@dataclass(frozen=True)
class Entrant:
    label: str  # for people
    name: str  # for programs: with its parameters as they are typed
    settings: Settings


@dataclass(frozen=True)
class RacePlan:
    run_plan: Plan  # the first entrant's, which also says how to start
    entrants: tuple[Entrant, ...]
    starts: int
    refine: bool
    looks_ahead: bool = True  # for the reference of the curves; a table needs none

    @classmethod
    def of(
        cls,
        source: Data | Matrix,
        rank: int,
        entrants: str | Sequence[str | Algorithm],
        *,
        beta: float | None = None,
        starts: int = 3,
        max_iter: int | None = None,
        max_seconds: float | None = None,
        seed: int = 0,
        init: str | None = None,
        refine: bool = False,
        fixed_w: Array | None = None,
        dtype: str | None = None,
        looks_ahead: bool = True,
    ) -> "RacePlan":
        """`entrants` are written as "mu,mue" or ["e-a-hals:hp=1", "e-a-hals:hp=3:weight_start=0.25"], or are rules.

        Start k is random with seed `seed` + k; a single start is the first entrant's usual one. `refine`
        improves it by one untimed iteration of `mu`. With `fixed_w`, only H is solved for.
        """
        asked = [_parsed(text) for text in (entrants.split(",") if isinstance(entrants, str) else entrants)]
        if not 2 <= len(asked) <= MOST_ENTRANTS:
            raise InputError(
                f"A race takes 2 to {MOST_ENTRANTS} entrants, not {len(asked)}. Add or drop some."
            )
        starts = Parameter("", "", 3, 1, 1000, whole=True).checked("The number of starts", starts)
        max_iter = Parameter("", "", 200, low=1, whole=True).checked("The number of iterations", max_iter)
        options = {
            "beta": _common_beta([method for method, _ in asked], source) if beta is None else beta,
            "max_iter": max_iter,
            "max_seconds": max_seconds,
            "tol": 0,
            "seed": seed,
            "record_every": 1 if max_seconds else -(-max_iter // _MOST_RECORDS),
            "init": (init or ("random" if starts > 1 else None)) if fixed_w is None else (fixed_w, None),
            "fixed_w": fixed_w is not None,
            # These are solved to the last digits, which float32 does not have.
            "dtype": dtype or ("float64" if isinstance(source, SyntheticData) else None),
        }
        plan = Plan.of(source, rank, {**options, "algorithm": asked[0][0], **asked[0][1]})
        options["dtype"] = plan.settings.dtype
        labels, field = [_label(*each) for each in asked], []
        for place, (method, own) in enumerate(asked):
            label = labels[place]
            number = f" {labels[:place].count(label) + 1}" * (labels.count(label) > 1 and method.is_own)
            settings = Plan.of(plan.data, rank, options | own | {"algorithm": method}).settings
            field.append(Entrant(label + number, _label(method, own, as_typed=True) + number, settings))
        _check_field(field)
        if any(each.settings.weighted for each in field):
            if unable := [each.settings for each in field if not each.settings.weighted]:
                raise InputError(
                    f"{cannot_weigh(unable[0])}; {WEIGHING}. Drop it, or turn off the option weigh."
                )
        elif plan.data.uncertainties is not None:
            plan = replace(plan, data=replace(plan.data, uncertainties=None))
        return cls(plan, tuple(field), starts, refine, looks_ahead)

    @property
    def settings(self) -> Settings:
        """What the entrants share: rank, beta, the limits and the precision."""
        return self.run_plan.settings

    @property
    def footing(self) -> str:
        """A sentence on how the objectives were made comparable, where that took anything."""
        if all(_weight(each, "continuation") in (0, 1) for each in self.entrants):
            return ""
        return (
            "Continuation raises λ along the way, so every iterate is scored with the first weight, "
            f"λ = {self.settings.parameters['orthogonality']:g}."
        )

    def snapshot_iterations(self) -> set[int]:
        """Where the first start keeps its factors: densest early, where they change most."""
        count = min(_SNAPSHOTS, _SNAPSHOT_BYTES // (len(self.entrants) * self.run_plan.frame_bytes()))
        return {0, *(np.linspace(0, 1, count) ** 2 * self.settings.max_iter).round().astype(int).tolist()}

    def memory(self) -> int:
        frames = len(self.snapshot_iterations()) * self.run_plan.frame_bytes()
        records = self.settings.max_iter // (self.settings.record_every or 1)
        return self.run_plan.working_bytes() + len(self.entrants) * (
            self.run_plan.working_bytes() + frames + (160 * self.starts + CURVE_ROW_BYTES) * records
        )


def _parsed(text: str | Algorithm) -> tuple[Algorithm, dict[str, Any]]:
    if not isinstance(text, str):
        text, method = method_named(text)
        if method.is_own:
            return method, {}
    name, *pairs = (piece.strip() for piece in text.split(":"))
    if name not in METHODS:
        raise InputError(f"There is no algorithm {name!r}. Choose from: {', '.join(METHODS)}.")
    method, own = METHODS[name], {}
    if method.picks_samples:
        raise InputError(f"{name} picks samples, and has no iterations to race. Leave it out.")
    for key, _, value in (pair.partition("=") for pair in pairs):
        if key.strip() not in method.parameters or not value:
            raise InputError(
                f"Can't read {text.strip()!r}. Write an entrant as {name}:PARAMETER=VALUE; "
                f"its parameters are: {', '.join(method.parameters) or 'none'}."
            )
        own[key.strip()] = typed_value(value)
    return method, own


def label_of(entrant: str) -> str:
    """Raises InputError for one that can't be read."""
    return _label(*_parsed(entrant))


def _label(method: Algorithm, own: Mapping[str, Any], as_typed: bool = False) -> str:
    def setting(name: str, value: Any) -> str:
        if (name, value) == ("continuation", 1):
            return "fixed λ"
        words = method.parameters[name].label
        if as_typed or words.endswith(f"({name})"):  # the paper's own symbol
            return f"{name}={value}"
        return f"{re.sub('^[A-Z]', lambda first: first[0].lower(), words)}={value}"

    return method.title + (f" ({', '.join(map(setting, own, own.values()))})" if own else "")


def _common_beta(methods: Sequence[Algorithm], source: Data | Matrix) -> float:
    """The one recommended for this kind of data if all take it, or else the first that they do."""
    losses = [each.losses for each in methods]
    advised = recommended(source).get("beta", 2.0) if isinstance(source, Data) else 2.0
    for beta in (advised, *losses[0].betas):
        if all(beta in each for each in losses):
            return beta
    listing = "; ".join(f"{method_named(each)[0]} takes {each.losses}" for each in methods)
    raise InputError(f"These entrants have no loss in common: {listing}. Race them separately.")


def _weight(entrant: Entrant, name: str) -> Any:
    """The arguments of a user's rule are not part of the objective, whatever they are called."""
    return 0 if entrant.settings.method.is_own else entrant.settings.parameters.get(name, 0)


def _check_field(entrants: Sequence[Entrant]) -> None:
    first = entrants[0]
    for place, other in enumerate(entrants[1:], 1):
        pair = f"{first.label} and {other.label}"
        if other.settings.method.objective != first.settings.method.objective:
            rivals = [
                name for name, each in METHODS.items() if each.objective == first.settings.method.objective
            ]
            raise InputError(
                f"{pair} minimise different objectives, so their curves can't be compared. "
                f"{first.settings.algorithm} can race: {', '.join(rivals)}."
            )
        for name in _WEIGHTS:
            if _weight(first, name) != _weight(other, name):
                raise InputError(
                    f"{pair} differ in {name}, which is part of the objective. Give all the same."
                )
        if any(each.settings == other.settings for each in entrants[:place]):
            raise InputError(f"{other.label} is entered twice. Change a setting of one, or drop it.")
