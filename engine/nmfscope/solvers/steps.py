"""What every solver is given and what it hands back.

A solver is a generator: it yields the start as it takes it, then one state for each iteration.
The driver owns the loop, the clock and the stopping.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nmfscope.arrays import Array
from nmfscope.solvers.problems.problem import Block, Origin, Problem


@dataclass(frozen=True)
class Anchors:
    """The materials that the robust start found."""

    Wt: Array
    variation: float  # the share of the denoised scene's energy that no parts of this rank can fit
    noise_share: float  # the noise's energy over the signal's


@dataclass(frozen=True)
class Task:
    problem: Problem
    beta: float
    parameters: Mapping[str, Any]
    fixed_w: bool = False
    max_iter: int = 0
    iterations_done: int = 0  # before this solver took over, when a saved run continues
    anchors: Anchors | None = None  # for a method that asks for them
    held: Mapping[Block, Sequence[int]] = field(
        default_factory=dict
    )  # components that stay, while others learn
    steps_taken: int = 0  # momentum begins with the weight that it would have after so many

    def holding(self, block: Block, new: Array, old: Array) -> Array:
        """`new`, which nobody has seen yet, with the held components as they were."""
        if rows := list(self.held.get(block, ())):
            new[rows] = old[rows]
        return new

    def inner_max(self, block: Block, on_long: int, on_short: int) -> int:
        """The user's limit on inner steps, or else a default for this block: the longer factor costs more."""
        is_long = self.problem.length(block) == max(self.problem.shape)
        return self.parameters["inner_max"] or (on_long if is_long else on_short)


@dataclass(slots=True)  # not frozen, which would cost a tenth of a small iteration
class State:
    Wt: Array
    H: Array
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    penalty: float = 0.0
    may_stop: bool = True  # False while the objective itself is still being changed
    fit: float | None = None  # where the method's own differs from the divergence
    note: str = ""  # on something that the method has changed


class Sketch(NamedTuple):
    """In place of a state, after steps on a sample of X. It takes a pass over X to make it a whole one."""

    whole: Callable[[], State]
    diagnostics: Mapping[str, float]
    note: str
    ends_level: bool


Solver = Callable[[Task, Array, Array], Iterator[State]]

# One iteration, H first: from the origins of H and of W to the next state. Schemes choose the origins.
Rule = Callable[[Origin, Origin], State]

# Improves one factor while the other is held: (block, other, start) -> (factor, inner steps taken).
Update = Callable[[Block, Array, Array], tuple[Array, int]]


def blockwise(task: Task, update: Update) -> Rule:
    def rule(h: Origin, w: Origin) -> State:
        H, h_steps = update(Block.H, w.now, h.point())
        Wt, w_steps = (w.now, 0) if task.fixed_w else update(Block.W, H, w.point())
        return State(Wt, H, inner_steps(task, h_steps, w_steps))

    return rule


def inner_steps(task: Task, h_steps: int, w_steps: int) -> dict[str, float]:
    return {"h_steps": h_steps, "w_steps": w_steps} if "inner_tol" in task.parameters else {}


def inner_loop(steps: Iterator[tuple[Array, float]], most: int, tolerance: float) -> tuple[Array, int]:
    """Take (factor, squared change) from `steps` until the change is small beside the first one."""
    factor, first = next(steps)
    taken = 1
    while taken < most:
        factor, change = next(steps)
        taken += 1
        if change < tolerance * first or change == 0:
            break
    return factor, taken
