"""Orthogonal NMF: f = ½‖X - WH‖² + (λ/2)‖I - HHᵀ‖², by Bregman proximal steps, W first.

f is smooth relative to the kernel (½‖W‖² + 1)(¼‖H‖⁴ + ½‖H‖² + 1), whose proximal steps have closed forms.
Ahookhosh, Hien, Gillis and Patrinos, "Multi-block Bregman proximal alternating linearized minimization".
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.problems.problem import Block, Problem, gram, inner
from nmfscope.solvers.steps import State, Task

_STAGES = 5


def to_paper_size(problem: Problem, rank: int) -> float:
    """What to multiply X by, so that λ means what it does in the paper's experiment."""
    return 8 * (rank / problem.squared_norm) ** 0.5


def fidelity(problem: Problem, fit: float) -> dict[str, float]:
    return {"fidelity_error": math.sqrt(2 * fit / problem.squared_norm)}


def _orthogonality_error(H: Array) -> float:
    return float(np.linalg.norm(np.eye(len(H)) - gram(H)))


def _cubic_root(c: float) -> float:
    """The real root of t³ - t² = c, for c >= 0."""
    u = (1 / 27 + c / 2 + math.sqrt(c * (c / 4 + 1 / 27))) ** (1 / 3)
    return 1 / 3 + u + 1 / (9 * u)


@dataclass(frozen=True)
class _Block:
    """One block's f, and its step for any multiple of the safe constant L."""

    factor: Array
    gradient: Array
    objective: Callable[[Array], float]
    step: Callable[[float], tuple[Array, float]]  # -> the new factor, and L times its Bregman distance

    def search(self, multiple: float) -> tuple[Array, float, int]:
        """Double `multiple` until the kernel's bound holds. From 1 on it always does."""
        before = self.objective(self.factor) if multiple < 1 else 0.0
        for tries in itertools.count(1):
            new, distance = self.step(multiple)
            if multiple >= 1:
                return new, multiple, tries
            bound = before + inner(self.gradient, new - self.factor) + distance
            if self.objective(new) <= bound + 1e-12 * abs(before):
                return new, multiple, tries
            multiple *= 2
        raise AssertionError


def _w_block(problem: Problem, Wt: Array, H: Array) -> _Block:
    A, B = problem.normal_equations(Block.W, H)
    gradient, size = (A @ Wt - B).astype(Wt.dtype), float(np.trace(A))
    q = size**2 / 4 + size / 2 + 1

    def step(multiple: float) -> tuple[Array, float]:
        new = np.maximum(Wt - gradient / (2 * multiple * q), 0)
        return new, multiple * q * inner(new - Wt, new - Wt)

    return _Block(Wt, gradient, lambda new: problem.frobenius_fit(new, H, Block.W, A, B), step)


def _h_block(problem: Problem, Wt: Array, H: Array, weight: float) -> _Block:
    A, B = problem.normal_equations(Block.H, Wt)
    G = gram(H)
    gradient = (A + 2 * weight * (G - np.eye(len(H)))).astype(H.dtype) @ H - B
    p, size, L = float(np.trace(A)) / 2 + 1, float(np.trace(G)), max(12 * weight, 2)

    def step(multiple: float) -> tuple[Array, float]:
        P = np.maximum((size + 1) * H - gradient / (multiple * L * p), 0)
        new = P / _cubic_root(inner(P, P))
        move = new - H
        distance = (size + 1) * inner(move, move) / 2 + inner(move, new + H) ** 2 / 4
        return new, multiple * L * p * distance

    def objective(new: Array) -> float:
        return problem.frobenius_fit(Wt, new, Block.H, A, B) + weight / 2 * _orthogonality_error(new) ** 2

    return _Block(H, gradient, objective, step)


@dataclass(frozen=True)
class Bpalm:
    first_multiple: float  # of the safe constants, where each search begins
    remembers: bool = False  # whether it begins where the last one ended instead

    def __call__(self, task: Task, Wt: Array, H: Array) -> Iterator[State]:
        problem, growth = task.problem, task.parameters["continuation"]
        if not task.iterations_done:
            lengths = np.maximum(np.linalg.norm(H, axis=1, keepdims=True), 1e-30)
            Wt, H = Wt * lengths, H / lengths
        w_multiple = h_multiple = self.first_multiple
        tries: dict[str, float] = {}
        for t in itertools.count(task.iterations_done):
            stage = min(
                _STAGES - 1,
                max(t - 1, 0) * _STAGES // (task.parameters["continuation_over"] or max(task.max_iter, 1)),
            )
            weight = task.parameters["orthogonality"] * growth**stage
            if t > task.iterations_done:
                if not self.remembers:
                    w_multiple = h_multiple = self.first_multiple
                Wt, w_multiple, tries["w_steps"] = _w_block(problem, Wt, H).search(w_multiple)
                H, h_multiple, tries["h_steps"] = _h_block(problem, Wt, H, weight).search(h_multiple)
            error = _orthogonality_error(H)
            diagnostics = {"orthogonality_error": error, "orthogonality_weight": weight, **tries}
            yield State(
                Wt, H, diagnostics, weight / 2 * error**2, may_stop=growth == 1 or stage == _STAGES - 1
            )
