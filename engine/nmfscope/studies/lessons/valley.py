"""One column of H for a fixed W of two columns: a valley, which HALS crosses one coordinate at a time."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.methods import frobenius, least_squares
from nmfscope.solvers.problems.preparing import prepare, survey
from nmfscope.solvers.problems.problem import Block, extrapolate
from nmfscope.solvers.steps import Task

SIZE = 4.0  # both variables are shown from 0 to this
SOLUTION = np.array([2.0, 2.0])
TOLERANCE = 0.01  # a path has arrived once it stays this close to the solution
HORIZON = 300


def column_task(W: Array, x: Array, beta: float, parameters: dict[str, object]) -> tuple[Task, Array]:
    """The task of fitting x with W held, and Wᵀ scaled along with x, so that h keeps its units."""
    found = survey(x[:, None], False, W)
    problem, _ = prepare(x[:, None], found, "float64", beta, keep_sparse=False)
    return Task(problem, beta, parameters, fixed_w=True), np.ascontiguousarray(W.T / found.mean)


@dataclass(frozen=True)
class Path:
    points: Array  # the start, then each iterate
    weights: Array  # for each iteration
    origins: Array | None = None  # the point that each iteration set out from
    restarts: tuple[int, ...] = ()

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.points - SOLUTION, axis=1)

    @property
    def needed(self) -> int | None:
        """Iterations until it has arrived; None if it has not by its end."""
        outside = np.flatnonzero(~(self.distances <= TOLERANCE))
        count = int(outside[-1]) + 1 if len(outside) else 0
        return count if count < len(self.points) - 1 else None

    def staircase(self) -> Array:
        """For each sweep its origin, the corner after h₁'s update, and its end."""
        assert self.origins is not None
        ends = self.points[1:]
        return np.stack([self.origins, np.column_stack([ends[:, 0], self.origins[:, 1]]), ends], axis=1)


class Valley:
    """`narrowness` is the length of a contour over its width. The nearer W's columns, the greater it is."""

    def __init__(self, narrowness: float) -> None:
        cosine = (narrowness**2 - 1) / (narrowness**2 + 1)
        tilt = math.asin(cosine) / 2
        self.W = np.array([[math.cos(tilt), math.sin(tilt)], [math.sin(tilt), math.cos(tilt)]])
        self.degrees_apart = math.degrees(math.acos(cosine))
        defaults = {name: each.default for name, each in ALGORITHMS["e-a-hals"].parameters.items()}
        self._task, self._Wt = column_task(self.W, self.W @ SOLUTION, 2.0, defaults | {"hp": 1})

    def contours(self, residuals: Iterable[float]) -> list[Array]:
        """The points (two rows) at which ‖x − Wh‖ takes each of these values."""
        turn = np.linspace(0, 2 * np.pi, 120)
        ellipse = np.linalg.solve(self.W, np.array([np.cos(turn), np.sin(turn)]))
        return [SOLUTION[:, None] + residual * ellipse for residual in residuals]

    def path(self, start: tuple[float, float], weights: Iterable[float], least: int = 0) -> Path:
        """HALS from h + weight (h − h_before), clipped at zero. It goes on for at `least` so many iterations."""
        normal_equations = self._task.problem.normal_equations(Block.H, self._Wt)
        subproblem = least_squares.Subproblem(Block.H, self._Wt, *normal_equations)
        used, origins = [], []

        def iterates() -> Iterator[Array]:
            now = before = np.array(start, float)[:, None]
            yield now
            for count, weight in enumerate(weights):
                origin = extrapolate(now, before, weight, 0.0)
                # The leap from the start to the valley's floor is no move to continue.
                new = least_squares.hals(self._task, subproblem, origin)[0]
                before, now = now if count else new, new
                used.append(weight)
                origins.append(origin[:, 0])
                yield now

        return Path(_until_settled(iterates(), least), np.array(used), np.array(origins))

    def fixed(self, start: tuple[float, float], weight: float, least: int = 0) -> Path:
        return self.path(start, itertools.repeat(weight), least)

    def adaptive(self, start: tuple[float, float], least: int = 0) -> Path:
        """E-A-HALS's own rule, with one sweep an iteration."""
        states = frobenius.with_restarts(least_squares.hals)(
            self._task, self._Wt, np.array(start, float)[:, None]
        )
        diagnostics = []

        def iterates() -> Iterator[Array]:
            for state in states:
                diagnostics.append(state.diagnostics)
                yield state.H

        points = _until_settled(iterates(), least)
        restarts = tuple(count for count, each in enumerate(diagnostics) if each.get("restart"))
        return Path(points, np.array([each["weight"] for each in diagnostics[1:]]), restarts=restarts)


def _until_settled(iterates: Iterator[Array], least: int) -> Array:
    points, close = [], 0
    for h in itertools.islice(iterates, HORIZON + 1):
        points.append(h[:, 0])
        close = close + 1 if math.dist(points[-1], SOLUTION) < TOLERANCE / 2 else 0
        # Longer than any swing through the solution takes.
        if close > 25 and len(points) > least:
            break
    return np.array(points)
