"""L1 and L2 penalties that rescaling can't dodge.

Penalising H while each column of W keeps unit length is the same as penalising
‖w_k‖₂ ‖h_k‖₁ and ‖w_k‖₂² ‖h_k‖₂², which no rescaling changes. The solvers minimise that form,
so they stay monotone, and normalising what they report costs nothing. The same goes for W.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.problems.spread import summed
from nmfscope.solvers.steps import Solver, State, Task


def held_by_penalties(parameters: Mapping[str, Any]) -> Block | None:
    """The factor whose components are reported with unit length."""
    if parameters.get("l1_h") or parameters.get("l2_h"):
        return Block.W
    return Block.H if parameters.get("l1_w") or parameters.get("l2_w") else None


@summed
def _squares(factor: Array) -> Array:
    return np.einsum("ij,ij->i", factor, factor, dtype=np.float64)


def _lengths(factor: Array) -> Array:
    return np.maximum(np.sqrt(_squares(factor)), 1e-30)


def _sums(factor: Array) -> Array:
    return np.abs(factor).sum(axis=1, dtype=np.float64)


@dataclass(frozen=True)
class Penalty:
    l1: dict[Block, float]
    l2: float

    @classmethod
    def of(cls, task: Task) -> "Penalty | None":
        if held_by_penalties(task.parameters) is None:
            return None
        # X has mean 1, so a unit-length column of W meets a gradient of about √m.
        (m, n), weights = task.problem.shape, task.parameters
        l1 = {Block.H: weights["l1_h"] * m**0.5, Block.W: weights["l1_w"] * n**0.5}
        return cls(l1, weights["l2_h"] + weights["l2_w"])

    def value(self, Wt: Array, H: Array) -> float:
        w, h = _lengths(Wt), _lengths(H)
        sparsity = self.l1[Block.H] * w @ _sums(H) + self.l1[Block.W] * h @ _sums(Wt)
        return float(sparsity + self.l2 / 2 * w**2 @ h**2)

    def bound(self, block: Block, other: Array, factor: Array) -> tuple[Array, Array]:
        """For each component, a and b such that a Σf + (b/2) Σf² + a constant touches the penalty from above."""
        lengths, others_l1 = _lengths(other), self.l1[block.other]
        ridge = self.l2 * lengths**2 + others_l1 * _sums(other) / _lengths(factor)
        return self.l1[block] * lengths, ridge


def penalised(solver: Solver) -> Solver:
    """The same solver, reporting its penalty and normalised factors."""

    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        penalty, held = Penalty.of(task), held_by_penalties(task.parameters)
        for state in solver(task, Wt, H):
            if penalty:
                state = replace(state, penalty=penalty.value(state.Wt, state.H))
            if penalty and not (task.fixed_w or task.held):
                moved = _lengths(state.Wt) if held is Block.W else 1 / _lengths(state.H)
                moved = moved[:, None].astype(H.dtype)
                state = replace(state, Wt=state.Wt / moved, H=state.H * moved)
            yield state

    return steps
