"""Multiplicative updates for the beta-divergence.

H <- max(ε, H ∘ (Wᵀ(X ∘ (WH)^(β-2)) / Wᵀ(WH)^(β-1))^γ), and the same for W.
Lee and Seung; Févotte and Idier for γ, which makes the step monotone for every β.
"""

from nmfscope.arrays import Array
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.problems.problem import Block, Origin, mu_exponent, mu_scaled
from nmfscope.solvers.steps import Rule, State, Task, Update, blockwise


def mu_rule(task: Task) -> Rule:
    problem, beta, repeats = task.problem, task.beta, task.parameters.get("h_repeats", 1)
    if Penalty.of(task) or task.held.get(Block.H) or (beta == 2 and not problem.has_missing):
        return blockwise(task, mu_update(task))

    def fused(h: Origin, w: Origin) -> State:
        if task.fixed_w:
            return State(w.now, problem.mu_step(w.now, h, beta, repeats))
        Wt, H = problem.mu_iteration(h, w, beta, repeats)
        return State(task.holding(Block.W, Wt, w.now), H)

    return fused


def mu_update(task: Task) -> Update:
    penalty, beta = Penalty.of(task), task.beta

    def update(block: Block, other: Array, factor: Array) -> tuple[Array, int]:
        repeats = task.parameters.get("h_repeats", 1) if block is Block.H else 1
        for _ in range(repeats):
            numerator, denominator = task.problem.gradient_terms(block, other, factor, beta)
            exponent = mu_exponent(beta)
            if penalty:
                linear, ridge = penalty.bound(block, other, factor)
                denominator = denominator + linear[:, None] + ridge[:, None] * factor
                if beta < 2 and ridge.any():
                    exponent = 1 / (3 - beta)  # the bound now has a square in it, and takes a shorter step
            factor = task.holding(block, mu_scaled(factor, numerator, denominator, exponent), factor)
        return factor, repeats

    return update
